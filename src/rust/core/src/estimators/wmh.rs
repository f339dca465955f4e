//! Weighted Mantel-Haenszel: the hazard odds are `o exp(x'beta)`. Tan (2020), Consistent and
//! robust inference in hazard probability and odds models with discrete-time survival data.

use super::bp::Bp;
use super::{Estimator, Goal, Meat};
use crate::numerics::linalg::add_scaled;
use crate::sweep::{Plan, Predictor, RiskSet, Route, Sums, Tally, SCALAR};

pub struct Wmh;

/// A risk set's sums of `r (1, x)`, with risks scaled to add up to 1.
struct Shares {
    /// What turns a risk at the whole set's level into its share.
    unit: f64,
    d: f64,
    events: Vec<f64>,
    survivors: Vec<f64>,
    whole: Vec<f64>,
}

impl Shares {
    fn new(set: &RiskSet) -> Shares {
        let unit = set.whole.total().recip();
        let share = |sums: Sums| scaled(unit * sums.factor_to(set.whole.level()), sums.power(1));
        let [events, survivors, whole] = [set.events, set.survivors, set.whole].map(share);
        Shares { unit, d: set.d(), events, survivors, whole }
    }

    fn score(&self, set: &RiskSet) -> Vec<f64> {
        let mut score = scaled(self.survivors[0], set.cases);
        add_scaled(&mut score, -self.d, &self.survivors);
        score
    }
}

fn scaled(factor: f64, values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

impl Estimator for Wmh {
    fn plan(&self, _at: &Predictor, goal: Goal) -> Plan {
        Plan::Everywhere(Route::Sums(if goal == Goal::Meat(Meat::Rbg) { 2 } else { 1 }))
    }

    fn equation(&self, set: &RiskSet, tally: &mut Tally) {
        if set.is_untied() {
            return Bp.equation(set, tally);
        }
        let shares = Shares::new(set);
        let score = shares.score(set);
        tally.add_score(1.0, &score);
        tally.add_survivor_polynomial(set, SCALAR, &[shares.d * shares.unit]);
        tally.add_outer(-1.0, set.cases, &shares.survivors);
        tally.add_outer(1.0, &score, &shares.whole);
    }

    fn influence(&self, set: &RiskSet, tally: &mut Tally) {
        if set.survivors.is_empty() {
            return;
        }
        if set.is_untied() {
            return Bp.influence(set, tally);
        }
        let (shares, mean) = (Shares::new(set), set.survivors.mean());
        // The score over the survivors' share, which may be too small to divide by.
        let mut gap = set.cases.to_vec();
        add_scaled(&mut gap, -shares.d, &mean);
        let share = |row: usize| shares.unit * set.at.risk(row, set.whole.level());
        tally.add_events(set, &mean, |_| shares.survivors[0]);
        tally.add_events(set, &gap, |row| shares.survivors[0] * share(row));
        tally.add_survivor_polynomial(set, &mean, &[-shares.d * shares.unit]);
        tally.add_survivor_polynomial(set, &gap, &[-shares.events[0] * shares.unit]);
    }

    fn meat(&self, meat: Meat, set: &RiskSet, tally: &mut Tally) {
        match meat {
            _ if set.survivors.is_empty() => {}
            Meat::Unbiased if set.is_untied() => Bp.equation(set, tally),
            Meat::Unbiased => unbiased_meat(set, &Shares::new(set), tally),
            Meat::PlugIn => plug_in_meat(set, &Shares::new(set), tally),
            Meat::Rbg => rbg_meat(set, &Shares::new(set), tally),
        }
    }
}

fn plug_in_meat(set: &RiskSet, shares: &Shares, tally: &mut Tally) {
    let factor = shares.d * shares.survivors[0];
    tally.add_polynomial(set, SCALAR, &[factor * shares.unit]);
    tally.recentre(&scaled(factor, &shares.whole), &set.survivors.mean());
}

fn unbiased_meat(set: &RiskSet, shares: &Shares, tally: &mut Tally) {
    let Shares { unit, d, events, survivors, whole } = shares;
    let share = |row: usize| unit * set.at.risk(row, set.whole.level());
    tally.add_events(set, SCALAR, |row| (1.0 + d) * survivors[0] * share(row));
    tally.add_survivor_polynomial(set, SCALAR, &[(events[0] + d * survivors[0]) * unit]);
    let mut partner = set.cases.to_vec();
    add_scaled(&mut partner, -2.0, events);
    add_scaled(&mut partner, -d, whole);
    tally.add_outer(1.0, survivors, &partner);
    tally.add_outer(-survivors[0], whole, set.cases);
}

fn rbg_meat(set: &RiskSet, shares: &Shares, tally: &mut Tally) {
    let Shares { unit, d, survivors, .. } = shares;
    let own_unit = unit * set.survivors.factor_to(set.whole.level());
    tally.add_survivor_polynomial(set, SCALAR, &[d * survivors[0] * unit, (d * unit).powi(2)]);
    tally.add_outer(-d, survivors, survivors);
    let squares = scaled((d * own_unit).powi(2), set.survivors.power(2));
    tally.recentre(&squares, &scaled(d.recip(), set.cases));
}
