//! Functions of a row's `mu = exp(eta + shift)`, both in closed form and as power series, so
//! that they can be summed over a risk set by either route.

use super::MOST_POWERS;
use crate::numerics::simd::{self, at_least, at_most, INVERSE_FACTORIALS};
use std::sync::LazyLock;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Curve {
    /// `mu`
    Identity,
    /// `mu / (1 + mu)`
    Logistic,
    /// `mu / (1 + mu)^2`
    LogisticVariance,
    /// `ln(1 + mu)`
    Softplus,
    /// `1 - exp(-mu)`
    Cloglog,
    /// The square of [`Curve::Cloglog`]
    CloglogSquared,
    /// `mu^2 / (exp(mu) - 1)`, the expected information under the complementary log-log link
    Fisher,
}

/// `mu / (exp(mu) - 1)` as a series, from the power 0. These are Bernoulli's numbers over k!.
static BERNOULLI: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let mut series = vec![1.0];
    for k in 1..MOST_POWERS {
        series.push(-(0..k).map(|j| series[j] * INVERSE_FACTORIALS[k - j + 1]).sum::<f64>());
    }
    series
});

impl Curve {
    /// The coefficient of `mu^k`, for k from 1.
    pub fn coefficient(self, k: usize) -> f64 {
        let sign = if k % 2 == 1 { 1.0 } else { -1.0 };
        match self {
            Curve::Identity => f64::from(k == 1),
            Curve::Logistic => sign,
            Curve::LogisticVariance => sign * k as f64,
            Curve::Softplus => sign / k as f64,
            Curve::Cloglog => sign * INVERSE_FACTORIALS[k],
            Curve::CloglogSquared => sign * (2.0 - (k as f64).exp2()) * INVERSE_FACTORIALS[k],
            Curve::Fisher => BERNOULLI[k - 1],
        }
    }

    /// The size of `mu` against which the series' terms shrink geometrically.
    pub fn radius(self) -> f64 {
        match self {
            Curve::Identity => f64::INFINITY,
            Curve::Logistic | Curve::LogisticVariance | Curve::Softplus => 1.0,
            Curve::CloglogSquared => 2.0,
            Curve::Cloglog | Curve::Fisher => 4.0,
        }
    }

    #[inline(always)]
    pub fn at(self, log_mu: f64) -> f64 {
        match self {
            Curve::Identity => simd::exp(log_mu),
            Curve::Logistic => simd::logistic(log_mu).0,
            Curve::LogisticVariance => simd::logistic(log_mu).0 * simd::logistic(log_mu).1,
            Curve::Softplus => simd::softplus(log_mu),
            Curve::Cloglog => Hazard::new(log_mu).p,
            Curve::CloglogSquared => Hazard::new(log_mu).p * Hazard::new(log_mu).p,
            Curve::Fisher => Hazard::new(log_mu).mu * Hazard::new(log_mu).slope(),
        }
    }

    /// The curve at each of `eta`. Each arm is a loop of its own, which can be vectorised.
    #[inline(always)]
    pub fn fill(self, eta: &[f64], shift: f64, values: &mut [f64]) {
        macro_rules! loops {
            ($($curve:ident),*) => {
                match self {
                    $(Curve::$curve => for (value, eta) in values.iter_mut().zip(eta) {
                        *value = Curve::$curve.at(eta + shift);
                    }),*
                }
            };
        }
        loops!(Identity, Logistic, LogisticVariance, Softplus, Cloglog, CloglogSquared, Fisher);
    }

    pub fn fill_negated(self, eta: &[f64], shift: f64, values: &mut [f64]) {
        simd::vectorised(
            #[inline(always)]
            || {
                self.fill(eta, shift, values);
                values.iter_mut().for_each(|value| *value = -*value);
            },
        );
    }
}

/// A cumulative hazard `mu` over one interval, with its probabilities of failing and surviving.
/// Derivatives are with respect to `ln(mu)`.
#[derive(Clone, Copy)]
pub struct Hazard {
    log_mu: f64,
    pub mu: f64,
    pub p: f64,
    pub q: f64,
}

impl Hazard {
    /// Outside the bounds used here, `p / mu` is 1 or `q` is 0 to every digit.
    #[inline(always)]
    pub fn new(log_mu: f64) -> Hazard {
        let mu = simd::exp(at_least(at_most(log_mu, 200.0), -700.0));
        Hazard { log_mu, ..Hazard::with_mu(mu) }
    }

    /// `mu` must be within those bounds.
    #[inline(always)]
    pub fn with_mu(mu: f64) -> Hazard {
        let (q, minus_p) = simd::exp_and_m1(-mu);
        Hazard { log_mu: 0.0, mu, p: -minus_p, q }
    }

    /// The hazard with these moderate odds of failing.
    #[inline(always)]
    pub fn with_odds(odds: f64) -> Hazard {
        let q = (1.0 + odds).recip();
        Hazard { log_mu: 0.0, mu: odds.ln_1p(), p: odds * q, q }
    }

    #[inline(always)]
    pub fn log_p(self) -> f64 {
        simd::ln(self.p) + at_most(self.log_mu + 700.0, 0.0)
    }

    /// The derivative of the log odds.
    #[inline(always)]
    pub fn odds_slope(self) -> f64 {
        self.mu / self.p
    }

    /// The derivative of [`Hazard::odds_slope`].
    #[inline(always)]
    pub fn odds_bend(self) -> f64 {
        self.odds_slope() * (1.0 - self.slope())
    }

    /// The derivative of `ln(p)`.
    #[inline(always)]
    pub fn slope(self) -> f64 {
        self.odds_slope() * self.q
    }

    /// Minus the second derivative of `ln(p)`.
    #[inline(always)]
    pub fn bend(self) -> f64 {
        self.slope() * at_least(self.odds_slope() - 1.0, 0.0)
    }

    /// The derivative of [`Hazard::bend`].
    #[inline(always)]
    pub fn bend_slope(self) -> f64 {
        self.bend() * (1.0 - self.mu - 2.0 * self.slope()) + self.slope() * self.mu
    }
}

#[cfg(test)]
mod tests {
    use super::Curve::*;
    use super::*;

    #[test]
    fn each_series_sums_to_its_curve() {
        for curve in
            [Identity, Logistic, LogisticVariance, Softplus, Cloglog, CloglogSquared, Fisher]
        {
            let mu = 0.28 * curve.radius().min(10.0);
            let sum: f64 =
                (1..=MOST_POWERS).map(|k| curve.coefficient(k) * mu.powi(k as i32)).sum();
            assert!((sum / curve.at(mu.ln()) - 1.0).abs() < 1e-14, "{curve:?}");
        }
    }
}
