//! The kernel from power sums, by Newton's identities. It needs no pass over the survivors.
//!
//! With `P_s` the sum of `w^s`, `k e_k = sum((-1)^(s - 1) e_(k - s) P_s)`. Its terms shrink
//! geometrically while no row holds much of the risk, so a few of them are enough.

use super::{combine, odds_bend, Derivatives, Odds, Quantity};
use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::numerics::simd::{self, INVERSE_FACTORIALS};
use crate::sweep::{polynomial, Hazard, RiskSet, Route, Tally, MOST_POWERS};
use std::sync::LazyLock;

/// Row s - 1 holds the coefficients of `mu, mu^2, ..` in `(exp(mu) - 1)^s`.
static POWERS_OF_EXPM1: LazyLock<Matrix> = LazyLock::new(|| {
    let first = &INVERSE_FACTORIALS[1..=MOST_POWERS];
    let mut powers = Matrix::square(MOST_POWERS);
    powers.row_mut(0).copy_from_slice(first);
    for s in 1..MOST_POWERS {
        let next = multiply(powers.row(s - 1), first);
        powers.row_mut(s).copy_from_slice(&next);
    }
    powers
});

/// The route on which the kernel keeps full accuracy. `odds` may overstate the intercept.
/// `pi (1 - pi)` has more terms than `pi`, so say if it will be needed.
pub fn route(set: &RiskSet, odds: Odds, needs_variance: bool) -> Route {
    let (d, share) = (set.d(), (set.whole.top() - set.whole.log_total()).exp());
    if set.survivors.is_empty() {
        return Route::Sums(1);
    }
    // The identities take d steps, which heavy weights can make more than a pass.
    if d > 20.0 * set.size() as f64 {
        return Route::Direct;
    }
    match odds {
        Odds::Proportional => proportional_route(set, share, needs_variance),
        Odds::Grouped { intercept } => grouped_route(set, share, intercept, needs_variance),
    }
}

/// `share` is the largest row's share of the risk. The ratio of successive terms is at most
/// `w_max e_(d-1) / e_d`, and `d e_d >= e_(d-1) (P_1 - (d - 1) w_max)`.
fn proportional_route(set: &RiskSet, share: f64, needs_variance: bool) -> Route {
    let d = set.d();
    let last = if needs_variance { 2.0 * d } else { d };
    if d == 1.0 && (share < 0.999 || !needs_variance) {
        return Route::Sums(last as u8);
    }
    let ratio = d * share / (1.0 - (d - 1.0) * share).max(0.0);
    Route::by_terms(set.size(), |k| if k >= last && ratio < 0.3 { 0.0 } else { ratio })
}

/// `ln(1 + rho (exp(mu) - 1))` has radius `ln(1 + 1 / rho)`, where `rho = e_(d-1) / e_d`.
fn grouped_route(set: &RiskSet, share: f64, intercept: f64, needs_variance: bool) -> Route {
    let (d, mu) = (set.d(), (set.whole.top() + intercept).exp().max(1e-100));
    if d == 1.0 && !needs_variance {
        return Route::by_terms(set.size(), |k| if mu < 4.0 { mu / (k + 1.0) } else { 1.0 });
    }
    let crowding = (d - 1.0) * share * mu.exp_m1() / mu;
    let radius = ((1.0 - crowding).max(0.0) * mu / (share * d)).ln_1p();
    Route::geometric(mu / radius.min(3.0), set.size())
}

pub struct Series {
    odds: Odds,
    /// The coefficients of `r, r^2, ..` in `pi` and in `pi a`.
    chance: Vec<f64>,
    sloped: Vec<f64>,
}

impl Series {
    pub fn new(set: &RiskSet, odds: Odds) -> (Series, Derivatives) {
        let order = set.route.order();
        let powers = odds_powers(set, odds, order);
        let count = powers.rows();
        let totals: Vec<f64> = (1..=order).map(|k| set.whole.power(k)[0]).collect();
        let (log_polynomial, ratios) = newton(&powers.apply(&totals), set.d() as u64);
        let signed = |s: usize| if s % 2 == 1 { ratios[s] } else { -ratios[s] };
        // The derivative of P_s / s, which brings down k / s from each power k of the risk.
        let mut basis = Matrix::zeros(count, set.cases.len());
        let mut sloped = vec![0.0; order];
        for s in 1..=count {
            for k in (s..=order).filter(|k| powers[(s - 1, k - 1)] != 0.0) {
                let coefficient = powers[(s - 1, k - 1)] * k as f64 / s as f64;
                add_scaled(basis.row_mut(s - 1), coefficient, set.whole.power(k));
                sloped[k - 1] += signed(s) * coefficient;
            }
        }
        let weights: Vec<f64> = (1..=count).map(signed).collect();
        let (log_odds, mut gradient) = event_terms(set, odds);
        add_scaled(&mut gradient, -1.0, &combine(&weights, &basis));
        let mixing =
            Matrix::from_fn(count, count, |s, t| -signed(s + t + 2) - weights[s] * weights[t]);
        let series = Series { odds, chance: combine(&weights, &powers), sloped };
        (series, Derivatives { objective: log_odds - log_polynomial, gradient, basis, mixing })
    }

    /// The part of `quantity` that is a polynomial in the risk, for everyone at risk.
    fn shared(&self, quantity: Quantity) -> Vec<f64> {
        let negated = |series: &[f64]| series.iter().map(|c| -c).collect();
        let times_complement = |series: &[f64]| {
            series
                .iter()
                .zip(multiply(series, &self.chance))
                .map(|(c, square)| c - square)
                .collect()
        };
        match quantity {
            Quantity::Residual => negated(&self.chance),
            Quantity::SlopedResidual => negated(&self.sloped),
            Quantity::Variance => times_complement(&self.chance),
            Quantity::SlopedVariance => times_complement(&self.sloped),
            Quantity::Curvature => {
                self.sloped.iter().zip(1..).map(|(c, k)| c * f64::from(k)).collect()
            }
        }
    }

    /// The rest of `quantity`, which only the events have.
    #[inline(always)]
    fn own(&self, quantity: Quantity, eta: f64) -> f64 {
        match (quantity, self.odds) {
            (Quantity::Residual, _) | (Quantity::SlopedResidual, Odds::Proportional) => 1.0,
            (Quantity::SlopedResidual, Odds::Grouped { intercept }) => {
                Hazard::new(eta + intercept).odds_slope()
            }
            (Quantity::Curvature, Odds::Grouped { intercept }) => {
                -odds_bend(Hazard::new(eta + intercept))
            }
            _ => 0.0,
        }
    }

    pub fn add_rows(&self, set: &RiskSet, quantity: Quantity, vector: &[f64], tally: &mut Tally) {
        let (shared, level) = (self.shared(quantity), set.whole.level());
        tally.add_survivor_polynomial(set, vector, &shared);
        tally.add_events(set, vector, |row| {
            polynomial(&shared, set.at.risk(row, level)) + self.own(quantity, set.at.eta[row])
        });
    }

    pub fn moment(&self, set: &RiskSet, quantity: Quantity) -> Vec<f64> {
        let own = set.event_members().moments(1, |tile, values| {
            values
                .iter_mut()
                .zip(tile.eta)
                .for_each(|(value, &eta)| *value = self.own(quantity, eta));
        });
        let mut moment = own.row(0).to_vec();
        for (k, coefficient) in self.shared(quantity).into_iter().enumerate() {
            add_scaled(&mut moment, coefficient, set.whole.power(k + 1));
        }
        moment
    }
}

/// Row s - 1 holds `w^s` as a polynomial in the risk. The odds are scaled to start with the risk
/// itself, so that a tiny intercept cannot underflow; proportional odds are then the limit.
fn odds_powers(set: &RiskSet, odds: Odds, order: usize) -> Matrix {
    let hazard = match odds {
        Odds::Proportional => 0.0,
        Odds::Grouped { intercept } => (intercept + set.whole.level()).exp(),
    };
    let mut powers = Matrix::zeros(order.min(set.d() as usize), order);
    for s in 0..powers.rows() {
        let mut factor = 1.0;
        for k in s..order {
            powers[(s, k)] = POWERS_OF_EXPM1[(s, k)] * factor;
            factor *= hazard;
        }
    }
    powers
}

/// The sum over the events of the scaled log odds, and of `a (1, x)`.
fn event_terms(set: &RiskSet, odds: Odds) -> (f64, Vec<f64>) {
    let linear = set.case_eta - set.d() * set.whole.level();
    let Odds::Grouped { intercept } = odds else {
        return (linear, set.cases.to_vec());
    };
    let (slopes, excess) = set.event_members().moments_and_sums(
        1,
        1,
        #[inline(always)]
        |tile, slopes, excess| {
            for ((slope, eta), weight) in slopes.iter_mut().zip(tile.eta).zip(tile.weights) {
                let hazard = Hazard::new(eta + intercept);
                *slope = hazard.odds_slope();
                excess[0] += weight * (hazard.mu - simd::ln(*slope));
            }
        },
    );
    (linear + excess[0], slopes.row(0).to_vec())
}

/// `ln(e_d)`, and `e_(d-s) / e_d` for s from 0 to twice the number of power sums.
fn newton(power_sums: &[f64], d: u64) -> (f64, Vec<f64>) {
    let signed = |(s, &sum): (usize, &f64)| if s % 2 == 0 { sum } else { -sum };
    let signed: Vec<f64> = power_sums.iter().enumerate().map(signed).collect();
    let (mut log_polynomial, mut ratios) = (0.0, vec![0.0; 2 * signed.len() + 1]);
    ratios[0] = 1.0;
    for k in 1..=d {
        if k % 65_536 == 0 {
            crate::runtime::checkpoint();
        }
        let shrink = k as f64 / dot(&ratios, &signed);
        (1..ratios.len()).rev().for_each(|s| ratios[s] = ratios[s - 1] * shrink);
        log_polynomial -= shrink.ln();
    }
    (log_polynomial, ratios)
}

/// The product of two series that start at the power 1, as far as they go.
fn multiply(left: &[f64], right: &[f64]) -> Vec<f64> {
    (0..left.len()).map(|k| (0..k).map(|j| left[j] * right[k - 1 - j]).sum()).collect()
}
