//! The log ratio, from the contrasts G = phi^high * R[low, high] - phi^low * R[high, low].

use super::pairs::{symmetric_multipliers, Estimate, Pair, Pairs};
use super::sets::Sets;
use super::variance::contrast_covariance;
use crate::numerics::linalg::Matrix;
use crate::numerics::root::{self, Start};
use crate::runtime::checkpoint;
use faer::{Col, Mat, Side};

/// The contrasts of a full cohort are nearly dependent, and their noise would decide the optimal
/// weights. Directions with less than this share of the largest variance are left out.
const SMALLEST_EIGENVALUE: f64 = 0.01;
/// The grid on which a minimum is sought, either side of the symmetric estimate.
const STEP: f64 = 0.01;
const STEPS: usize = 3000;

#[derive(Clone, Copy, PartialEq)]
pub enum TrendMethod {
    Symmetric,
    EqualWeights,
    OptimalWeights,
}

/// The comparisons must point both ways. Least squares has no result if it has no minimum.
pub(super) fn estimate(sets: &impl Sets, pairs: &Pairs, method: TrendMethod) -> Option<Estimate> {
    let start = symmetric_root(pairs);
    if method == TrendMethod::Symmetric || pairs.pairs.len() == 1 {
        return Some(Estimate { beta: start, multipliers: symmetric_multipliers(pairs, start) });
    }
    let weights = match method {
        TrendMethod::OptimalWeights => optimal_weights(sets, pairs, start)?,
        _ => vec![1.0; pairs.pairs.len()],
    };
    let beta = nearest_minimum(|beta| squares_slope(pairs, &weights, beta), start)?;
    let mut multipliers = Matrix::square(pairs.scores.len());
    for ((pair, weight), slope) in pairs.pairs.iter().zip(weights).zip(pairs.slopes(beta)) {
        multipliers[(pair.low, pair.high)] = weight * slope;
        multipliers[(pair.high, pair.low)] = -weight * slope;
    }
    Some(Estimate { beta, multipliers })
}

/// Increases with `beta`. Working in logs keeps an empty count at zero when its factor overflows.
pub(super) fn symmetric_equation(pairs: &Pairs, beta: f64) -> f64 {
    let term = |pair: &Pair| {
        let (low, high) = pairs.ends(pair);
        let half = beta * (high - low) / 2.0;
        (high - low) * ((pair.low_cases.ln() + half).exp() - (pair.high_cases.ln() - half).exp())
    };
    pairs.pairs.iter().map(term).sum()
}

fn symmetric_root(pairs: &Pairs) -> f64 {
    root::bisect(Start::near(0.0), |beta| symmetric_equation(pairs, beta))
}

/// Half the derivative of sum(weight * G^2).
fn squares_slope(pairs: &Pairs, weights: &[f64], beta: f64) -> f64 {
    let rates = pairs.rates(beta);
    let term = |(pair, weight): (&Pair, &f64)| {
        let (low, high) = pairs.ends(pair);
        let (up, down) = (rates[pair.high] * pair.low_cases, rates[pair.low] * pair.high_cases);
        weight * (up - down) * (high * up - low * down)
    };
    pairs.pairs.iter().zip(weights).map(term).sum()
}

/// The sum of squares often has a second minimum as phi nears 0, so the search works outwards.
fn nearest_minimum(slope: impl Fn(f64) -> f64, start: f64) -> Option<f64> {
    let crosses = |&(low, high): &(f64, f64)| slope(low) <= 0.0 && slope(high) > 0.0;
    let mut intervals = (0..STEPS).flat_map(|step| {
        checkpoint();
        let (near, far) = (step as f64 * STEP, (step + 1) as f64 * STEP);
        [(start + near, start + far), (start - far, start - near)]
    });
    intervals.find(crosses).map(|(low, high)| root::bisect(Start::between(low, high), &slope))
}

/// solve(Gamma, b) / b, through the leading eigenvectors of the contrasts' correlation matrix.
fn optimal_weights(sets: &impl Sets, pairs: &Pairs, beta: f64) -> Option<Vec<f64>> {
    let (covariance, slopes) = (contrast_covariance(sets, pairs, beta), pairs.slopes(beta));
    let count = slopes.len();
    let sd = Col::from_fn(count, |i| covariance[(i, i)].sqrt());
    let correlation = Mat::from_fn(count, count, |i, j| covariance[(i, j)] / (sd[i] * sd[j]));
    let eigen = correlation.is_all_finite().then(|| correlation.self_adjoint_eigen(Side::Lower));
    let eigen = eigen?.ok()?;
    let values = eigen.S().column_vector();
    let along = eigen.U().transpose() * Col::from_fn(count, |i| slopes[i] / sd[i]);
    let kept = |i: usize| values[i] >= SMALLEST_EIGENVALUE * values[count - 1];
    let solution =
        eigen.U() * Col::from_fn(count, |i| if kept(i) { along[i] / values[i] } else { 0.0 });
    Some((0..count).map(|i| solution[i] / (sd[i] * slopes[i])).collect())
}
