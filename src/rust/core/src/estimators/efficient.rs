//! Breslow-Peto with each row weighted by `1 / (1 - p)`, where `p` is its risk in a first,
//! unweighted fit. Samuelsen, Mimicking Cox-regression.

use super::{Estimator, Goal, Meat};
use crate::layout::Layout;
use crate::numerics::linalg::{dot, scale};
use crate::numerics::simd::{at_most, exp};
use crate::sweep::{Plan, Predictor, RiskSet, Route, Sweep, Tally, Tile, SCALAR};

pub struct Efficient {
    /// The first fit's linear predictors, and its log hazard at each time.
    eta: Vec<f64>,
    intercepts: Vec<f64>,
    cap: f64,
}

/// One risk set's weighted sums.
pub struct Weighted {
    pub cases: Vec<f64>,
    case_eta: f64,
    /// The log of the baseline hazard.
    pub intercept: f64,
    /// The mean of (1, x), weighted by weight times risk.
    pub centre: Vec<f64>,
}

impl Efficient {
    pub fn new(layout: &Layout, beta: &[f64], cap: f64) -> Efficient {
        let mut at = Predictor::new(layout, beta);
        let intercepts = Sweep::outline(&at, |set| [set.d().ln() - set.whole.log_total()]);
        Efficient { eta: std::mem::take(&mut at.eta), intercepts, cap: cap.min(1.0 - 1e-10) }
    }

    #[inline(always)]
    pub fn weight(&self, time: usize, row: usize) -> f64 {
        (1.0 - at_most(exp(self.eta[row] + self.intercepts[time]), self.cap)).recip()
    }

    /// Writes `value(weight, y, p)` for each row, where `p = exp(eta + intercept)`.
    #[inline(always)]
    fn fill(
        &self,
        time: usize,
        intercept: f64,
        tile: &Tile,
        values: &mut [f64],
        value: impl Fn(f64, f64, f64) -> f64,
    ) {
        let y = f64::from(tile.is_event);
        for ((slot, row), eta) in values.iter_mut().zip(tile.rows.iter()).zip(tile.eta) {
            *slot = value(self.weight(time, row), y, exp(eta + intercept));
        }
    }

    pub fn weighted(&self, set: &RiskSet) -> Weighted {
        let (time, shift) = (set.time, -set.whole.level());
        let (moments, case_eta) = set.members().moments_and_sums(2, 1, |tile, values, sum| {
            let (cases, risks) = values.split_at_mut(tile.eta.len());
            self.fill(time, shift, tile, risks, |weight, _, risk| weight * risk);
            cases.fill(0.0);
            if tile.is_event {
                self.fill(time, shift, tile, cases, |weight, _, _| weight);
                let weighted: Vec<f64> =
                    cases.iter().zip(tile.weights).map(|(a, b)| a * b).collect();
                sum[0] += dot(&weighted, tile.eta);
            }
        });
        let mut centre = moments.row(1).to_vec();
        scale(&mut centre, moments[(1, 0)].recip());
        let intercept = (moments[(0, 0)] / moments[(1, 0)]).ln() + shift;
        Weighted { cases: moments.row(0).to_vec(), case_eta: case_eta[0], intercept, centre }
    }

    /// The sum over rows of the variance of their weighted outcome, times (1, x).
    pub fn spread(&self, set: &RiskSet, intercept: f64) -> Vec<f64> {
        let fill = |tile: &Tile, out: &mut [f64]| {
            self.fill(set.time, intercept, tile, out, score_variance)
        };
        set.members().moments(1, fill).row(0).to_vec()
    }

    fn add_rows<'a>(
        &'a self,
        set: &RiskSet,
        intercept: f64,
        vector: &[f64],
        tally: &mut Tally<'a, '_>,
        value: fn(f64, f64, f64) -> f64,
    ) {
        let time = set.time;
        tally.add_members(set, vector, move |tile, out| {
            self.fill(time, intercept, tile, out, value)
        });
    }
}

fn score_variance(weight: f64, _outcome: f64, p: f64) -> f64 {
    weight * weight * p * (1.0 - p)
}

// A row alone at risk has p = 1 and a huge weight, but carries no information.
impl Estimator for Efficient {
    fn plan(&self, _at: &Predictor, _goal: Goal) -> Plan {
        Plan::Everywhere(Route::Direct)
    }

    fn equation<'a>(&'a self, set: &RiskSet, tally: &mut Tally<'a, '_>) {
        if set.size() > 1 {
            let Weighted { cases, case_eta, intercept, centre } = self.weighted(set);
            tally.add_objective(case_eta + cases[0] * (intercept - cases[0].ln()));
            tally.add_score(1.0, &cases);
            tally.add_score(-cases[0], &centre);
            self.add_rows(set, intercept, SCALAR, tally, |weight, _, p| weight * p);
            tally.add_outer(-cases[0], &centre, &centre);
        }
    }

    fn influence<'a>(&'a self, set: &RiskSet, tally: &mut Tally<'a, '_>) {
        if set.size() > 1 {
            let Weighted { intercept, centre, .. } = self.weighted(set);
            self.add_rows(set, intercept, &centre, tally, |weight, y, p| weight * (y - p));
        }
    }

    fn meat<'a>(&'a self, _meat: Meat, set: &RiskSet, tally: &mut Tally<'a, '_>) {
        if set.size() > 1 {
            let Weighted { intercept, centre, .. } = self.weighted(set);
            self.add_rows(set, intercept, SCALAR, tally, score_variance);
            tally.recentre(&self.spread(set, intercept), &centre);
        }
    }
}
