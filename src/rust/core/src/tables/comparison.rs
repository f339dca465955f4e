//! One table's part in a Mantel-Haenszel equation, w (A - r B), and its variance.
//!
//! Everything is written in w and w r, which stay finite for weighted methods however large r is.

use super::{Ratio, Table};
use crate::numerics::convolution::log_add;

/// A table's objective, with its derivative and curvature in the log ratio.
#[derive(Debug, Clone, Copy, Default)]
pub struct Term {
    pub objective: f64,
    pub score: f64,
    pub information: f64,
}

/// An informative table at one value of its ratio r.
pub struct Comparison {
    ratio: Ratio,
    sizes: [f64; 2],
    /// The proportions with and without the event, by group.
    risks: [f64; 2],
    rests: [f64; 2],
    /// A and B: the evidence for a high ratio and for a low one.
    evidence: [f64; 2],
    /// w and w r.
    weights: [f64; 2],
    /// Each group's share of the denominator of w.
    shares: [f64; 2],
    log_ratio: f64,
    is_weighted: bool,
}

/// A and B.
pub fn evidence(table: &Table, ratio: Ratio) -> [f64; 2] {
    let sizes = table.sizes();
    [0, 1].map(|group| {
        let risk = table.events[group] / sizes[group];
        match ratio {
            Ratio::Odds => risk * table.others[1 - group] / sizes[1 - group],
            Ratio::Probability => risk,
        }
    })
}

impl Comparison {
    pub fn new(table: &Table, ratio: Ratio, is_weighted: bool, log_ratio: f64) -> Comparison {
        let sizes = table.sizes();
        let r = log_ratio.exp();
        let odds = if is_weighted { r } else { 1.0 } * sizes[0] / sizes[1];
        let shares = [1.0 / (1.0 + odds.recip()), 1.0 / (1.0 + odds)];
        let w = sizes[0] * shares[1];
        Comparison {
            ratio,
            sizes,
            risks: [0, 1].map(|group| table.events[group] / sizes[group]),
            rests: [0, 1].map(|group| table.others[group] / sizes[group]),
            evidence: evidence(table, ratio),
            weights: [w, if is_weighted { sizes[1] * shares[0] } else { w * r }],
            shares,
            log_ratio,
            is_weighted,
        }
    }

    /// w A and w r B.
    pub fn sides(&self) -> [f64; 2] {
        [0, 1].map(|side| self.weights[side] * self.evidence[side])
    }

    pub fn term(&self) -> Term {
        let [high, low] = self.sides();
        let score = high - low;
        if !self.is_weighted {
            return Term { objective: high * self.log_ratio - low, score, information: low };
        }
        // A logistic likelihood with N1 A successes and N2 B failures.
        let [successes, failures] = [0, 1].map(|side| self.sizes[side] * self.evidence[side]);
        let logit = self.log_ratio + (self.sizes[0] / self.sizes[1]).ln();
        Term {
            objective: -successes * log_add(0.0, -logit) - failures * log_add(0.0, logit),
            score,
            information: (successes + failures) * self.shares[0] * self.shares[1],
        }
    }

    /// How much the score changes with each group's risk, without the sign: w c1 and w c2.
    fn slopes(&self) -> [f64; 2] {
        let [w, wr] = self.weights;
        match self.ratio {
            Ratio::Odds => {
                [w * self.rests[1] + wr * self.risks[1], w * self.risks[0] + wr * self.rests[0]]
            }
            Ratio::Probability => self.weights,
        }
    }

    /// How much one more event in each group changes the score, without the sign.
    fn steps(&self) -> [f64; 2] {
        let slopes = self.slopes();
        [0, 1].map(|group| slopes[group] / self.sizes[group])
    }

    /// Unbiased for the score's variance when the model holds.
    pub fn model_variance(&self) -> f64 {
        let ([high, low], steps) = (self.sides(), self.steps());
        let crossed = |g: usize| self.rests[g] * self.risks[1 - g] / self.sizes[g];
        match self.ratio {
            Ratio::Odds => low * steps[0] + high * steps[1],
            Ratio::Probability => self.weights[0] * self.weights[1] * (crossed(0) + crossed(1)),
        }
    }

    /// Unbiased at any ratio. Needs two members in each group.
    pub fn robust_variance(&self) -> f64 {
        let spreads = [0, 1].map(|g| self.risks[g] * self.rests[g] / (self.sizes[g] - 1.0));
        let slopes = self.slopes();
        let interaction = match self.ratio {
            Ratio::Odds => (self.weights[1] - self.weights[0]).powi(2) * spreads[0] * spreads[1],
            Ratio::Probability => 0.0,
        };
        spreads[0] * slopes[0].powi(2) + spreads[1] * slopes[1].powi(2) - interaction
    }

    pub fn plugin_variance(&self) -> f64 {
        let steps = self.steps();
        (0..2).map(|g| self.sizes[g] * self.risks[g] * self.rests[g] * steps[g].powi(2)).sum()
    }

    /// For odds ratios: Robins, Breslow and Greenland's symmetrised form.
    pub fn symmetrised_variance(&self) -> f64 {
        let ([high, low], steps) = (self.sides(), self.steps());
        (high + low) / 2.0 * (steps[0] + steps[1])
    }

    /// For odds ratios: Flanders's form.
    pub fn flanders_variance(&self) -> f64 {
        let ([w, wr], steps) = (self.weights, self.steps());
        self.sides()[1] * (steps[0] + steps[1] + (w - wr) / (self.sizes[0] * self.sizes[1]))
    }

    /// For odds ratios: the form b2 of Tan (2020), which is Cox's variance when no times are tied.
    pub fn b2_variance(&self) -> f64 {
        let ([a, b], [n1, n2]) = (self.evidence, self.sizes);
        let within = |g: usize| self.risks[g] * self.rests[g] / self.sizes[1 - g];
        self.weights[0] * self.weights[1] * ((a + b) / (n1 * n2) + within(0) + within(1))
    }

    /// The derivative of the score in the case weight of a member of `group`: the part for being
    /// at risk, and the further part for having the event.
    pub fn influence(&self, group: usize) -> [f64; 2] {
        let [high, low] = self.sides();
        let event = if group == 0 { 1.0 } else { -1.0 } * self.steps()[group];
        let through_weight = (high - low) * self.shares[1 - group] / self.sizes[group];
        [through_weight - event * self.risks[group], event]
    }
}
