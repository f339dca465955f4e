//! The methods where the coefficients are 0. In a set of `n` with `d` events, every score is then
//! a multiple of the events' sum of `x - mean(x)`, so its variance and mean slope are known.

use super::sets::Sets;
use crate::estimators::{Bias, NullSet};

/// Sums over the sets, for a covariate of variance 1.
#[derive(Default)]
pub struct Null {
    pub information: f64,
    /// The information that the standard errors come from.
    reported: f64,
    score_variance: f64,
    /// The root mean square of 1 / (number at risk), weighted by information.
    pub sparsity: f64,
}

impl Null {
    pub fn new(sets: &Sets, bias: &dyn Bias) -> Null {
        let mut null = Null::default();
        for (n, d) in (0..sets.count()).map(|time| sets.counts(time)).filter(|(n, d)| d < n) {
            let k = bias.null_multiple(n, d);
            let variance = k * k * d * (n - d) / n;
            let expected = variance * (n - 1.0) / n;
            let loss = (1.0 - k * (1.0 - d / n)).powi(2);
            let [information, reported] =
                bias.null_information(NullSet { variance, expected, loss });
            null.information += information;
            null.reported += reported;
            null.score_variance += variance;
            null.sparsity += information / (n * n);
        }
        Null { sparsity: (null.sparsity / null.information).sqrt(), ..null }
    }

    /// The reported variance over the inverse information.
    pub fn variance_ratio(&self) -> f64 {
        self.information / self.reported
    }

    /// An estimate's standard deviation over its reported standard error.
    pub fn spread(&self) -> f64 {
        ((self.score_variance * self.reported).sqrt() / self.information).clamp(1.0, 10.0)
    }
}
