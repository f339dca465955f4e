//! Cox's conditional likelihood for the hazard odds model.

use super::bp::Bp;
use super::{Estimator, Goal};
use crate::kernel::{self, Kernel, Odds, Quantity};
use crate::sweep::{Plan, Predictor, RiskSet, Route, Tally, SCALAR};

pub struct Exact;

impl Estimator for Exact {
    fn plan(&self, at: &Predictor, goal: Goal) -> Plan {
        if goal != Goal::Influence && at.layout.is_untied() {
            return Plan::Everywhere(Route::Sums(1));
        }
        Plan::by_time(at, |set| kernel::route(set, Odds::Proportional, goal == Goal::Influence))
    }

    fn equation(&self, set: &RiskSet, tally: &mut Tally) {
        if set.d() == 1.0 {
            Bp.equation(set, tally);
        } else if !set.survivors.is_empty() {
            Kernel::new(set, Odds::Proportional).add_term(tally);
        }
    }

    fn influence(&self, set: &RiskSet, tally: &mut Tally) {
        if !set.survivors.is_empty() {
            Kernel::new(set, Odds::Proportional).add_influence(
                Odds::Proportional,
                &set.whole.mean(),
                tally,
            );
        }
    }
}

/// Adds each row's outcome less its conditional chance of failing.
pub fn add_residuals(set: &RiskSet, tally: &mut Tally) {
    if !set.survivors.is_empty() {
        Kernel::new(set, Odds::Proportional).add_rows(Quantity::Residual, SCALAR, tally);
    }
}
