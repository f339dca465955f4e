//! Efron's approximation, in which the tied events leave the risk set by equal fractions.

use super::Estimator;
use crate::linalg::add_scaled;
use crate::runtime::{abandon, checkpoint};
use crate::sweep::{RiskSet, Tally, SCALAR};
use crate::Error;

pub struct Efron;

/// Each event, with its weight counted, is a step.
const MOST_STEPS: f64 = 1e9;

/// Sums over k from 1 to d, with `f = k / d` and `risk = N0 + f E0`.
pub struct Steps {
    /// The sums of `r (1, x)`, at the whole set's level.
    pub survivors: Vec<f64>,
    pub events: Vec<f64>,
    log_risk: f64,
    /// Of `1 / risk` and `f / risk`.
    pub first: [f64; 2],
    /// Of `1 / risk^2`, `f / risk^2` and `f^2 / risk^2`.
    pub second: [f64; 3],
}

impl Steps {
    pub fn new(set: &RiskSet) -> Steps {
        if set.d() > MOST_STEPS {
            abandon(Error::TooMuchWork { size: set.d(), limit: MOST_STEPS });
        }
        let [survivors, events] = [set.survivors, set.events].map(|sums| {
            let factor = sums.factor_to(set.whole.level());
            sums.power(1).iter().map(|sum| factor * sum).collect::<Vec<f64>>()
        });
        let mut steps =
            Steps { survivors, events, log_risk: 0.0, first: [0.0; 2], second: [0.0; 3] };
        for k in 1..=set.d() as u64 {
            if k % 65_536 == 0 {
                checkpoint();
            }
            let f = k as f64 / set.d();
            let inverse = (steps.survivors[0] + f * steps.events[0]).recip();
            steps.log_risk -= inverse.ln();
            add_scaled(&mut steps.first, inverse, &[1.0, f]);
            add_scaled(&mut steps.second, inverse * inverse, &[1.0, f, f * f]);
        }
        steps
    }

    /// `a * survivors + b * events`
    pub fn blend(&self, a: f64, b: f64) -> Vec<f64> {
        self.survivors.iter().zip(&self.events).map(|(n, e)| a * n + b * e).collect()
    }
}

impl Estimator for Efron {
    fn equation(&self, set: &RiskSet, tally: &mut Tally) {
        let (steps, level) = (Steps::new(set), set.whole.level());
        let (first, second) = (steps.first, steps.second);
        tally.add_objective(set.case_eta - set.d() * level - steps.log_risk);
        tally.add_score(1.0, set.cases);
        tally.add_score(-1.0, &steps.blend(first[0], first[1]));
        tally.add_events(set, SCALAR, |row| first[1] * set.at.risk(row, level));
        tally.add_survivor_polynomial(set, SCALAR, &[first[0]]);
        tally.add_outer(-1.0, &steps.survivors, &steps.blend(second[0], second[1]));
        tally.add_outer(-1.0, &steps.events, &steps.blend(second[1], second[2]));
    }

    fn influence(&self, set: &RiskSet, tally: &mut Tally) {
        let (steps, level) = (Steps::new(set), set.whole.level());
        let (first, second) = (steps.first, steps.second);
        tally.add_events(set, &steps.blend(first[0], first[1]), |_| set.d().recip());
        tally.add_events(set, &steps.blend(second[1], second[2]), |row| -set.at.risk(row, level));
        tally.add_survivor_polynomial(set, &steps.blend(second[0], second[1]), &[-1.0]);
    }
}
