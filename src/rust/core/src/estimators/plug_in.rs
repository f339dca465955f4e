//! The Poisson-binomial estimator as Cho, Hong and Du define it: the baseline hazard at x = 0 comes
//! from a pilot fit and stays fixed.

use super::efron::Steps;
use super::pb::{add_about, score_fall};
use super::{Estimator, Goal, Method};
use crate::kernel::{self, Kernel, Odds};
use crate::layout::Layout;
use crate::numerics::linalg::{dot, Matrix};
use crate::sweep::{Plan, Predictor, RiskSet, Route, Sweep, Swept, Tally};

/// The fit that supplies the baseline hazard.
#[derive(Debug, Clone, PartialEq)]
pub enum Pilot {
    Efron(Vec<f64>),
    Breslow(Vec<f64>),
    /// Breslow's hazard with every coefficient 0.
    NelsonAalen,
}

impl Pilot {
    /// The method and coefficients of the pilot fit, if anything was fitted.
    pub fn fit(&self) -> Option<(Method, &[f64])> {
        match self {
            Pilot::Efron(beta) => Some((Method::Efron, beta)),
            Pilot::Breslow(beta) => Some((Method::Bp, beta)),
            Pilot::NelsonAalen => None,
        }
    }

    fn beta(&self) -> &[f64] {
        self.fit().map_or(&[], |(_, beta)| beta)
    }

    /// The hazard at the set's level, and minus the derivatives of its log with respect to a
    /// survivor's and an event's risk.
    fn hazard(&self, set: &RiskSet) -> [f64; 3] {
        if let Pilot::Efron(_) = self {
            let Steps { first, second, .. } = Steps::new(set);
            return [first[0], second[0] / first[0], second[1] / first[0]];
        }
        [set.d(), 1.0, 1.0].map(|value| value / set.whole.total())
    }
}

pub struct PlugIn {
    /// For each time, relative to the centred linear predictor.
    intercepts: Vec<f64>,
}

impl PlugIn {
    pub fn new(layout: &Layout, pilot: &Pilot, beta: &[f64]) -> PlugIn {
        let at = Predictor::new(layout, pilot.beta());
        let intercepts = Sweep::outline(&at, |set| {
            let centre = layout.centres.row(layout.stratum_of[set.time] as usize);
            let moved = dot(centre, beta) - dot(centre, pilot.beta());
            [pilot.hazard(set)[0].ln() - set.whole.level() + moved]
        });
        PlugIn { intercepts }
    }

    pub fn with_intercepts(intercepts: Vec<f64>) -> PlugIn {
        PlugIn { intercepts }
    }

    fn odds(&self, set: &RiskSet) -> Odds {
        Odds::Grouped { intercept: self.intercepts[set.time] }
    }
}

/// (1, m), where m is x = 0 in the centred covariates.
fn origin(set: &RiskSet) -> Vec<f64> {
    let layout = set.at.layout;
    let centre = layout.centres.row(layout.stratum_of[set.time] as usize);
    let mut origin = vec![0.0; layout.width()];
    origin[0] = 1.0;
    origin[1..].iter_mut().zip(centre).for_each(|(slot, value)| *slot = -value);
    origin
}

impl Estimator for PlugIn {
    fn plan(&self, at: &Predictor, goal: Goal) -> Plan {
        Plan::by_time(at, |set| kernel::route(set, self.odds(set), goal == Goal::Influence))
    }

    fn equation(&self, set: &RiskSet, tally: &mut Tally) {
        if !set.survivors.is_empty() {
            let kernel = Kernel::new(set, self.odds(set));
            add_about(&kernel, &kernel.intercept_information(), &origin(set), tally);
        }
    }

    /// Takes the baseline as known, and records what [`baseline_influence`] needs.
    fn influence(&self, set: &RiskSet, tally: &mut Tally) {
        if set.survivors.is_empty() {
            return tally.record(&vec![0.0; set.cases.len()]);
        }
        let (kernel, origin) = (Kernel::new(set, self.odds(set)), origin(set));
        kernel.add_influence(self.odds(set), &origin, tally);
        tally.record(&score_fall(&kernel, &origin));
    }
}

/// The totals are each row's influence through the baseline hazard, with the pilot's coefficients
/// held. The products are the score's derivative with respect to those coefficients.
pub fn baseline_influence(
    layout: &Layout,
    pilot: &Pilot,
    falls: Vec<f64>,
    factors: Option<&[f64]>,
) -> Swept {
    let falls = Matrix::from_rows(layout.times.len(), layout.width(), falls);
    let (at, plan) = (Predictor::new(layout, pilot.beta()), Plan::Everywhere(Route::Sums(1)));
    Sweep { factors, ..Sweep::new(&at, &plan, layout.width()) }.run(&|set, tally| {
        let (fall, level) = (falls.row(set.time), set.whole.level());
        let [_, by_survivor, by_event] = pilot.hazard(set);
        tally.add_events(set, fall, |row| set.d().recip() - by_event * set.at.risk(row, level));
        tally.add_survivor_polynomial(set, fall, &[-by_survivor]);
        tally.add_outer(by_survivor * set.survivors.factor_to(level), fall, set.survivors.power(1));
        tally.add_outer(by_event * set.events.factor_to(level), fall, set.events.power(1));
        tally.add_outer(-1.0, fall, &origin(set));
    })
}
