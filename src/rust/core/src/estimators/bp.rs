//! Breslow-Peto: the hazard probability is `h exp(x'beta)`. Tan (2020), Consistent and robust
//! inference in hazard probability and odds models with discrete-time survival data.

use super::wmh::Wmh;
use super::{Estimator, Goal, Meat};
use crate::sweep::{Plan, Predictor, RiskSet, Route, Tally, SCALAR};

pub struct Bp;

impl Estimator for Bp {
    fn plan(&self, _at: &Predictor, goal: Goal) -> Plan {
        Plan::Everywhere(Route::Sums(if goal == Goal::Meat(Meat::PlugIn) { 2 } else { 1 }))
    }

    fn equation(&self, set: &RiskSet, tally: &mut Tally) {
        let (sums, hazard) = (set.whole.power(1), set.d() / set.whole.total());
        tally.add_objective(set.case_eta - set.d() * set.whole.log_total());
        tally.add_score(1.0, set.cases);
        tally.add_score(-hazard, sums);
        tally.add_polynomial(set, SCALAR, &[hazard]);
        tally.add_outer(-hazard / sums[0], sums, sums);
    }

    fn influence(&self, set: &RiskSet, tally: &mut Tally) {
        let (sums, total) = (set.whole.power(1), set.whole.total());
        let (level, hazard) = (set.whole.level(), set.d() / total);
        let residual = |row: usize| set.at.layout.amount(row) - hazard * set.at.risk(row, level);
        tally.add_events(set, sums, |row| residual(row) / total);
        tally.add_survivor_polynomial(set, sums, &[-hazard / total]);
    }

    fn meat(&self, meat: Meat, set: &RiskSet, tally: &mut Tally) {
        if meat != Meat::PlugIn {
            return Wmh.equation(set, tally);
        }
        let hazard = set.d() / set.whole.total();
        let moment: Vec<f64> = (set.whole.power(1).iter().zip(set.whole.power(2)))
            .map(|(first, second)| hazard * (first - hazard * second))
            .collect();
        tally.add_polynomial(set, SCALAR, &[hazard, -hazard * hazard]);
        tally.recentre(&moment, &set.whole.mean());
    }
}
