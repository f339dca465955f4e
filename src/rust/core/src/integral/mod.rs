//! The chance that all of a set's events come before any survivor's, as an integral over the
//! survivors' cumulative hazard `u`.
//!
//! An event has the chance `p = 1 - exp(-u r / N0)` of failing by then. Its *slope* and *bend* are
//! the first and minus the second derivative of `ln(p)` in `ln(u)`. Means are under the integrand.

mod few;
mod grid;
mod many;
mod series;

use crate::sweep::{RiskSet, Tally};
use few::Few;
use many::Many;
use series::Series;

/// A function of the events.
#[derive(Clone, Copy, PartialEq)]
pub enum Mean {
    Slope,
    Bend,
    /// The bend, less the covariance of the slope with the sum of all slopes.
    Response,
}

pub trait Integral {
    fn log_value(&self) -> f64;

    /// The sum over the events of the mean slope times (1, x).
    fn slopes(&self, set: &RiskSet) -> Vec<f64>;

    /// A value for each event.
    fn event_means(&self, set: &RiskSet, mean: Mean) -> Vec<f64>;

    /// Takes the variance of `sum(slope (x - centre))` from the matrix.
    fn subtract_variance(&self, set: &RiskSet, centre: &[f64], tally: &mut Tally);
}

/// Hands over the set's integral, by the quickest route that keeps full accuracy. The set must have
/// survivors.
pub fn with_integral(set: &RiskSet, take: impl FnOnce(&dyn Integral)) {
    match Series::new(set) {
        Some(series) => take(&series),
        None if set.at.layout.events(set.time).len() <= few::MOST_EVENTS => take(&Few::new(set)),
        None => take(&Many::new(set)),
    }
}

#[cfg(test)]
mod tests;
