//! What Breslow-Peto's variance shares with the weighted Mantel-Haenszel equation.

use crate::numerics::linalg::add_scaled;
use crate::sweep::{RiskSet, Sums, Tally, SCALAR};

/// A risk set's sums of `r (1, x)`, with risks scaled to add up to 1.
pub struct Shares {
    /// What turns a risk at the whole set's level into its share.
    pub unit: f64,
    pub d: f64,
    pub events: Vec<f64>,
    pub survivors: Vec<f64>,
    pub whole: Vec<f64>,
}

impl Shares {
    pub fn new(set: &RiskSet) -> Shares {
        let unit = set.whole.total().recip();
        let share = |sums: Sums| scaled(unit * sums.factor_to(set.whole.level()), sums.power(1));
        let [events, survivors, whole] = [set.events, set.survivors, set.whole].map(share);
        Shares { unit, d: set.d(), events, survivors, whole }
    }

    /// Adds the Mantel-Haenszel score `U = (N0 T - d N1) / S0` and minus its derivative,
    /// `H = (d N2 - T N1') / S0 + U m'`.
    pub fn add_equation(&self, set: &RiskSet, tally: &mut Tally) {
        let score = self.score(set);
        tally.add_score(1.0, &score);
        tally.add_survivor_polynomial(set, SCALAR, &[self.d * self.unit]);
        tally.add_outer(-1.0, set.cases, &self.survivors);
        tally.add_outer(1.0, &score, &self.whole);
    }

    fn score(&self, set: &RiskSet) -> Vec<f64> {
        let mut score = scaled(self.survivors[0], set.cases);
        add_scaled(&mut score, -self.d, &self.survivors);
        score
    }
}

pub fn scaled(factor: f64, values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}
