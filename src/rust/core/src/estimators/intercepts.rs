//! How a method finds each time's intercept, once it has the coefficients.

use crate::numerics::linalg::{add_scaled, scale};
use crate::sweep::{Plan, Predictor, RiskSet, Tile};

pub trait Intercepts: Sync {
    fn routes(&self, at: &Predictor, need: Need) -> Plan;

    /// Infinite if everyone at risk fails and the link allows no hazard of 1.
    fn intercept(&self, set: &RiskSet) -> f64;

    /// None if the set says nothing of the intercept's error.
    fn estimate(&self, set: &RiskSet) -> Option<Estimate>;

    /// Writes each row's score for the `intercept` at `time`.
    fn scores(&self, time: usize, intercept: f64, tile: &Tile, values: &mut [f64]);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Intercepts,
    Estimates,
    /// The intercepts, and sums of the hazards that they give.
    Hazards,
}

/// An intercept and what its error depends on.
pub struct Estimate {
    pub intercept: f64,
    /// What a row's score for the intercept is divided by, to give its influence.
    pub divisor: f64,
    pub variance: f64,
    /// (1, m), where the intercept falls by `m'change` when the coefficients change.
    pub centre: Vec<f64>,
    /// The covariance of the intercept's own error with the score.
    pub covariance: Vec<f64>,
    /// An event's score gains the first of these, and the second times `exp(intercept + eta)`.
    pub of_events: [f64; 2],
}

impl Estimate {
    /// For an intercept that maximises a likelihood.
    pub fn of_likelihood(intercept: f64, information: f64, centre: Vec<f64>) -> Estimate {
        let (variance, covariance) = (information.recip(), vec![0.0; centre.len()]);
        Estimate {
            intercept,
            divisor: information,
            variance,
            centre,
            covariance,
            of_events: [0.0; 2],
        }
    }

    /// For one that solves `sum(score) = 0`. `spread` is the sum of `var(score) (1, x)`.
    pub fn of_scores(intercept: f64, divisor: f64, centre: Vec<f64>, spread: Vec<f64>) -> Estimate {
        let (total, mut covariance) = (spread[0], spread);
        add_scaled(&mut covariance, -total, &centre);
        scale(&mut covariance, divisor.recip());
        let variance = total / (divisor * divisor);
        Estimate { intercept, divisor, variance, centre, covariance, of_events: [0.0; 2] }
    }
}
