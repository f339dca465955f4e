//! The kernel from power sums, by Newton's identities. It needs no pass over the survivors.
//!
//! With `P_s` the sum of `w^s`, `k e_k = sum((-1)^(s - 1) e_(k - s) P_s)`. Its terms shrink
//! geometrically while no row holds much of the risk, so a few of them are enough. The rows that do
//! are [`Convolved`] in afterwards. In a small set all are, and the series has no terms.

use super::chance::{Odds, Quantity};
use super::convolved::{Convolved, Others};
use super::derivatives::Derivatives;
use crate::numerics::linalg::{add_combination, add_scaled, dot, scale, Matrix};
use crate::numerics::simd::{self, INVERSE_FACTORIALS};
use crate::runtime::{checkpoint, memory};
use crate::sweep::{polynomial, Hazard, RiskSet, Route, Tally, Tile, MOST_POWERS, TILE};
use std::sync::LazyLock;

/// The coefficients of `r, r^2, ..`, with zeros past the order.
type Terms = [f64; MOST_POWERS];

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

/// The polynomials are scaled back when they pass this or its inverse.
const HUGE: f64 = 1e100;

pub struct Series {
    odds: Odds,
    order: usize,
    /// The largest linear predictor of a row that the series stands for.
    top: f64,
    /// For those rows, `pi` and `pi a`.
    chance: Terms,
    sloped: Terms,
    convolved: Option<Convolved>,
}

impl Series {
    #[inline(always)]
    pub fn new(set: &RiskSet, odds: Odds) -> (Series, Derivatives) {
        let (members, order, top) = match set.route {
            Route::Direct => (Some(set.members()), 0, f64::NEG_INFINITY),
            Route::Sums(order) => (set.dominant(), order as usize, set.light().top()),
        };
        let (chance, sloped) = ([0.0; MOST_POWERS], [0.0; MOST_POWERS]);
        let mut series = Series { odds, order, top, chance, sloped, convolved: None };
        let mut found = series.event_terms(set);
        let (light, events) = (set.light(), series.light_events(set));
        let log_total = if order > 0 { light.log_total() } else { f64::NEG_INFINITY };
        let others = Others { events, log_mean: log_total + odds.shift() };
        series.convolved = members.map(|members| Convolved::new(set, members, odds, others));
        // The tilted odds of a light row start as its risk times the exponential of this.
        let log_unit = match &series.convolved {
            _ if order == 0 => 0.0,
            Some(rows) => rows.tilt + odds.shift() + light.level(),
            None => (set.d() / light.total()).ln(),
        };
        found.objective += events * log_unit;
        series.condition(set, &series.odds_powers(set, log_unit.exp()), &mut found);
        (series, found)
    }

    /// Takes the log of the polynomial, and its derivatives, from `found`.
    #[inline(always)]
    fn condition(&mut self, set: &RiskSet, powers: &Matrix, found: &mut Derivatives) {
        let (count, d) = (powers.rows(), set.d() as usize);
        let totals = first_terms(self.order, |k| set.light().power(k + 1)[0]);
        let power_sums = first_terms(count, |s| sign(s) * dot(powers.row(s), &totals));
        let convolved = self.convolved.as_ref().map_or(0, |rows| rows.count);
        let reach = d.min(2 * count + convolved);
        found.reserve(count + if convolved > 0 { 2 * (count + convolved) + 1 } else { 0 });
        let (log_scale, mut ratios) = newton(&power_sums[..count], d, reach);
        let (log_total, sums) = match &mut self.convolved {
            Some(rows) => {
                let (log, sums) = rows.include(set, &mut ratios[..reach + 2], 2 * count + 1, found);
                (log + rows.loss, sums)
            }
            None => {
                let total = ratios[0];
                scale(&mut ratios[..=reach], total.recip());
                (total.ln(), Vec::new())
            }
        };
        found.objective -= log_scale + log_total;
        let weights = first_terms(count, |s| sign(s) * ratios[s + 1]);
        let basis = self.basis(set, powers, &weights);
        add_moments(found, &basis, &weights[..count], &ratios, &sums);
    }

    /// The derivative of each `P_s / s`, which brings down `k / s` from each power `k` of the risk.
    /// Also sums the rows' chances, in which `P_s / s` has these `weights`.
    #[inline(always)]
    fn basis(&mut self, set: &RiskSet, powers: &Matrix, weights: &Terms) -> Vec<f64> {
        let width = set.cases.len();
        let (mut basis, mut slopes) = (memory::zeros(powers.rows() * width), [0.0; MOST_POWERS]);
        for (s, vector) in basis.chunks_exact_mut(width).enumerate() {
            let (own, share) = (self.span(s), ((s + 1) as f64).recip());
            for k in own.clone() {
                slopes[k] = powers[(s, k)] * (k + 1) as f64 * share;
                self.chance[k] += weights[s] * powers[(s, k)];
                self.sloped[k] += weights[s] * slopes[k];
            }
            add_combination(vector, &slopes[own], set.light().powers_from(s + 1));
        }
        basis
    }

    /// The places of the powers of the risk that are in `w^(s + 1)`.
    #[inline(always)]
    fn span(&self, s: usize) -> std::ops::Range<usize> {
        s..if self.odds == Odds::Proportional { s + 1 } else { self.order }
    }

    /// Row s - 1 holds `w^s` as a polynomial in the risk. The odds start as `unit` times the risk,
    /// so that a tiny intercept cannot underflow; proportional odds are then the limit.
    #[inline(always)]
    fn odds_powers(&self, set: &RiskSet, unit: f64) -> Matrix {
        let hazard = (self.odds.shift() + set.light().level()).exp();
        let (mut powers, mut first) =
            (Matrix::zeros(self.order.min(set.d() as usize), self.order), 1.0);
        for s in 0..powers.rows() {
            first *= unit;
            let (mut factor, coefficients) = (first, POWERS_OF_EXPM1.row(s));
            for k in self.span(s) {
                powers[(s, k)] = coefficients[k] * factor;
                factor *= hazard;
            }
        }
        powers
    }

    fn light_events(&self, set: &RiskSet) -> f64 {
        match set.dominant() {
            _ if self.order == 0 => 0.0,
            Some(rows) => {
                let dominant = rows.rows.iter().take(rows.events());
                set.d() - dominant.map(|row| set.at.layout.weight(row)).sum::<f64>()
            }
            None => set.d(),
        }
    }

    /// Sums over the light events: of the log odds, less those of a unit risk, and of `a (1, x)`.
    #[inline(always)]
    fn event_terms(&self, set: &RiskSet) -> Derivatives {
        let level = set.light().level();
        if self.order == 0 {
            return Derivatives::linear(0.0, memory::zeros(set.cases.len()));
        } else if self.odds == Odds::Proportional && set.dominant().is_none() {
            return Derivatives::linear(set.case_eta - set.d() * level, set.cases.to_vec());
        }
        let (slopes, sum) = set.event_members().moments_and_sums(
            1,
            1,
            #[inline(always)]
            |tile, slopes, sum| {
                let mut logs = [0.0; TILE];
                for ((slope, log), &eta) in slopes.iter_mut().zip(&mut logs).zip(tile.eta) {
                    let hazard = Hazard::new(eta + self.odds.shift());
                    (*slope, *log) = match self.odds {
                        _ if eta > self.top => (0.0, 0.0),
                        Odds::Proportional => (1.0, eta - level),
                        Odds::Grouped { .. } => {
                            let slope = hazard.odds_slope();
                            (slope, (eta - level) + (hazard.mu - simd::ln(slope)))
                        }
                    };
                }
                sum[0] += dot(&logs, tile.weights);
            },
        );
        Derivatives::linear(sum[0], slopes.into_values())
    }

    /// The part of `quantity` that is a polynomial in the risk, for every light row.
    fn shared(&self, quantity: Quantity) -> Terms {
        let times_complement = |series: &Terms| {
            let square = multiply(&series[..self.order], &self.chance);
            first_terms(self.order, |k| series[k] - square[k])
        };
        match quantity {
            Quantity::Residual => first_terms(self.order, |k| -self.chance[k]),
            Quantity::SlopedResidual => first_terms(self.order, |k| -self.sloped[k]),
            Quantity::Variance => times_complement(&self.chance),
            Quantity::SlopedVariance => times_complement(&self.sloped),
            Quantity::Curvature => first_terms(self.order, |k| self.sloped[k] * (k + 1) as f64),
        }
    }

    /// Writes the rest of `quantity`, which only the light events have.
    #[inline(always)]
    fn fill_own(&self, quantity: Quantity, tile: &Tile, values: &mut [f64]) {
        macro_rules! each_row {
            ($eta:ident, $value:expr) => {
                for (value, &$eta) in values.iter_mut().zip(tile.eta) {
                    *value = if $eta > self.top { 0.0 } else { $value };
                }
            };
        }
        match (quantity, self.odds) {
            (Quantity::Residual, _) | (Quantity::SlopedResidual, Odds::Proportional) => {
                each_row!(eta, 1.0)
            }
            (Quantity::SlopedResidual, Odds::Grouped { intercept }) => {
                each_row!(eta, Hazard::new(eta + intercept).odds_slope())
            }
            (Quantity::Curvature, Odds::Grouped { intercept }) => {
                each_row!(eta, -Hazard::new(eta + intercept).odds_bend())
            }
            _ => values.fill(0.0),
        }
    }

    pub fn add_rows(&self, set: &RiskSet, quantity: Quantity, vector: &[f64], tally: &mut Tally) {
        if let Some(rows) = &self.convolved {
            rows.add_rows(quantity, vector, tally);
        }
        if self.order == 0 {
            return;
        }
        let (shared, level) = (&self.shared(quantity)[..self.order], set.light().level());
        tally.add_light_polynomial(set, vector, shared, level);
        tally.add_event_tiles(
            set,
            vector,
            #[inline(always)]
            |tile, values| {
                self.fill_own(quantity, tile, values);
                let rows = values.iter_mut().zip(tile.rows.iter()).zip(tile.eta);
                for ((value, row), _) in rows.filter(|(_, &eta)| eta <= self.top) {
                    *value += polynomial(shared, set.at.risk(row, level));
                }
            },
        );
    }

    pub fn moment(&self, set: &RiskSet, quantity: Quantity) -> Vec<f64> {
        let mut moment = match self.order {
            0 => memory::zeros(set.cases.len()),
            _ => set.event_members().moment(
                #[inline(always)]
                |tile, values| self.fill_own(quantity, tile, values),
            ),
        };
        add_combination(
            &mut moment,
            &self.shared(quantity)[..self.order],
            set.light().powers_from(1),
        );
        if let Some(rows) = &self.convolved {
            rows.add_moment(set, quantity, &mut moment);
        }
        moment
    }
}

/// Takes the conditional mean from the gradient and adds the covariance to the information.
/// `ratios` holds `e_(d-s) / e_d`, and `sums` is the convolved rows' `V`, if there are any.
#[inline(always)]
fn add_moments(
    found: &mut Derivatives,
    basis: &[f64],
    weights: &[f64],
    ratios: &[f64],
    sums: &[f64],
) {
    let width = found.gradient.len();
    let (mut mixing, mut cross): (Terms, Vec<f64>) = ([0.0; MOST_POWERS], memory::zeros(width));
    for (s, vector) in basis.chunks_exact(width).enumerate() {
        add_scaled(&mut found.gradient, -weights[s], vector);
        for (t, weight) in weights.iter().enumerate() {
            mixing[t] = sign(s + t) * ratios[s + t + 2] - weights[s] * weight;
        }
        add_combination(found.add_left(vector), &mixing[..weights.len()], basis);
        if let Some(own) = sums.get((s + 1) * width..(s + 2) * width) {
            cross
                .iter_mut()
                .zip(own)
                .zip(sums)
                .for_each(|((to, own), mean)| *to = sign(s) * own - weights[s] * mean);
            found.add_both_ways(vector, &cross);
        }
    }
    if let Some(mean) = sums.get(..width) {
        add_scaled(&mut found.gradient, -1.0, mean);
        add_scaled(found.add_left(mean), -1.0, mean);
    }
}

/// `e_(d-s)` for s up to `reach`, and then zeros; all are divided by the exponential of the first
/// value. The power sums have their signs.
#[inline(always)]
fn newton(power_sums: &[f64], d: usize, reach: usize) -> (f64, Vec<f64>) {
    let (mut log_scale, count) = (0.0, power_sums.len());
    let mut values: Vec<f64> = memory::zeros(d + 2 * count + 2);
    values[d] = 1.0;
    for s in (0..d).rev().filter(|_| count > 0) {
        if s % 65_536 == 65_535 {
            checkpoint();
        }
        let value = dot(&values[s + 1..], power_sums) * ((d - s) as f64).recip();
        values[s] = value;
        if value > HUGE || (s > reach && value < HUGE.recip() && value > 0.0) {
            scale(&mut values[s..(s + count).max(reach + 1)], value.recip());
            log_scale += value.ln();
        }
    }
    values[reach + 1..reach + 2 * count + 2].fill(0.0);
    (log_scale, values)
}

#[inline(always)]
fn sign(s: usize) -> f64 {
    1.0 - 2.0 * (s % 2) as f64
}

#[inline(always)]
fn first_terms(count: usize, term: impl Fn(usize) -> f64) -> Terms {
    let mut terms = [0.0; MOST_POWERS];
    terms[..count].iter_mut().enumerate().for_each(|(k, slot)| *slot = term(k));
    terms
}

/// The product of two series that start at the power 1, as far as the first goes.
fn multiply(left: &[f64], right: &[f64]) -> Terms {
    first_terms(left.len(), |k| (0..k).map(|j| left[j] * right[k - 1 - j]).sum())
}
