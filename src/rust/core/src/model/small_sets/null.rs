//! The methods where the coefficients are 0. In a set of `n` with `d` events, every score is then
//! a multiple of the events' sum of `x - mean(x)`, so its variance and mean slope are known.

use super::Sets;
use crate::estimators::Method;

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

/// The multiple. `d` need not be whole, except for the marginal likelihood.
pub fn multiple(method: &Method, n: f64, d: f64) -> f64 {
    match method {
        Method::Logit => 1.0,
        Method::Marginal if d <= 64.0 => {
            (0..d as usize).map(|k| n / (n - k as f64)).sum::<f64>() / d
        }
        Method::Marginal => n / d * ((n + 0.5) / (n - d + 0.5)).ln(),
        _ => -n / d * (-d / n).ln_1p(),
    }
}

impl Null {
    pub fn new(sets: &Sets, method: &Method) -> Null {
        let mut null = Null::default();
        for (n, d) in (0..sets.count()).map(|time| sets.counts(time)).filter(|(n, d)| d < n) {
            let k = multiple(method, n, d);
            let variance = k * k * d * (n - d) / n;
            let expected = variance * (n - 1.0) / n;
            // What is lost as the intercept's best value follows the outcome.
            let loss = (1.0 - k * (1.0 - d / n)).powi(2);
            let information = match method {
                Method::Marginal => variance,
                Method::Logit => expected,
                Method::Cloglog => expected - loss,
                _ => variance - 2.0 * loss,
            };
            null.information += information;
            null.reported += if *method == Method::Cloglog { expected } else { information };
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
