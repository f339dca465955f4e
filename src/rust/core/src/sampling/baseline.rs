//! The cumulative hazard at score 0, and the parts of its variance (Theorem 4.1).

use super::sets::{Cell, Place, Set, Sets};
use crate::runtime::memory;

/// One time in one stratum.
#[derive(Clone, Copy)]
pub struct BaselineStep {
    pub stratum: u32,
    /// A rank among the distinct times.
    pub time: u32,
    pub cases: f64,
    pub at_risk: f64,
    /// This and the two below are sums over this time and all earlier ones.
    pub hazard: f64,
    /// The variance of `hazard` if the ratio were known.
    pub variance: f64,
    /// The fall in `hazard` per unit of the log ratio.
    pub slope: f64,
}

/// The cumulative hazard of a score that is `shift` above the origin, and the standard error of its
/// logarithm. The array is a step's `hazard`, `variance` and `slope`.
pub fn shifted_hazard(
    [hazard, own, slope]: [f64; 3],
    shift: f64,
    beta: f64,
    variance: f64,
) -> [f64; 2] {
    let relative = own / (hazard * hazard) + (slope / hazard - shift).powi(2) * variance;
    [(hazard.ln() + shift * beta).exp(), if hazard == 0.0 { 0.0 } else { relative.sqrt() }]
}

/// In order of stratum and time; empty if the sets have no place in time.
pub(super) fn baseline(sets: &impl Sets, scores: &[f64], beta: f64) -> Vec<BaselineStep> {
    let rates: Vec<f64> = scores.iter().map(|score| (beta * score).exp()).collect();
    let mut steps = Vec::new();
    sets.each(|set| {
        if let Some(place) = set.place.filter(|_| set.cases > 0.0) {
            memory::reserve(&mut steps, 1);
            steps.push(step(set, place, scores, &rates));
        }
    });
    steps.sort_unstable_by_key(|step| (step.stratum, step.time));
    for i in 1..steps.len() {
        let before = steps[i - 1];
        if before.stratum == steps[i].stratum {
            steps[i].hazard += before.hazard;
            steps[i].variance += before.variance;
            steps[i].slope += before.slope;
        }
    }
    steps.dedup_by(|later, earlier| {
        let same = (later.stratum, later.time) == (earlier.stratum, earlier.time);
        if same {
            *earlier = BaselineStep { cases: earlier.cases + later.cases, ..*later };
        }
        same
    });
    steps
}

/// Each case stands with the controls alone for those at risk. Counting a pooled set's other
/// cases would overstate the mean rate, since cases are oversampled.
fn step(set: &Set, place: Place, scores: &[f64], rates: &[f64]) -> BaselineStep {
    let over_controls = |value: &dyn Fn(usize) -> f64| -> f64 {
        set.cells.iter().map(|cell| cell.control_share * value(cell.level)).sum()
    };
    let (share, risk) = (over_controls(&|_| 1.0), over_controls(&|k| rates[k]));
    let moment = over_controls(&|k| rates[k] * scores[k]);
    let (mut hazard, mut variance, mut slope) = (0.0, 0.0, 0.0);
    for case in set.case_cells() {
        let own_share = case.case_share / case.cases;
        let own_risk = own_share * rates[case.level];
        let jump = (share + own_share) / (risk + own_risk) / place.at_risk;
        hazard += case.cases * jump;
        variance += case.cases * jump * jump;
        slope += case.cases * jump * (moment + own_risk * scores[case.level]) / (risk + own_risk);
    }
    if set.cases > 1.0 && share > 0.0 {
        // The cases share their controls, and so share the error in the controls' mean rate.
        let spread =
            |cell: &Cell| cell.control_squares * (rates[cell.level] - risk / share).powi(2);
        let error = set.cells.iter().map(spread).sum::<f64>() / (risk * risk);
        let unsampled = (place.at_risk - set.members) / (place.at_risk - set.cases);
        variance += (hazard * hazard - variance) * error * unsampled.max(0.0);
    }
    let Place { stratum, time, at_risk } = place;
    BaselineStep { stratum, time, cases: set.cases, at_risk, hazard, variance, slope }
}
