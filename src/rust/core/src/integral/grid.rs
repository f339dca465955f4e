//! The trapezoid rule in `ln(u)`. The integrand is log-concave and smooth, so the rule converges
//! geometrically.

use crate::numerics::linalg::scale;
use crate::numerics::root::{self, Balance, Probe, Start};
use crate::numerics::simd::{self, vectorised};
use crate::sweep::RiskSet;

pub const LANES: usize = 16;
/// A value for each node of a batch.
pub type Lanes = [f64; LANES];

/// Nodes go on until the log of the integrand has fallen by this much.
const FALL: f64 = 33.0;
const MOST_BATCHES: usize = 1200;
/// Every other node may miss the integral by this share. All of them then miss by its square.
const COARSE_ERROR: f64 = 3e-7;

/// Neighbouring nodes. At each, an event's cumulative hazard is `exp(eta + intercept)`.
pub struct Batch<T> {
    pub intercepts: Lanes,
    /// Each node's share of the integral.
    pub shares: Lanes,
    pub kept: T,
}

pub struct Grid<T> {
    pub log_value: f64,
    pub batches: Vec<Batch<T>>,
}

impl<T> Grid<T> {
    /// `evaluate` gives the sum of `ln(p)` at each of some intercepts, and what it would keep of
    /// them.
    pub fn new(set: &RiskSet, mut evaluate: impl FnMut(&Lanes) -> (Lanes, T)) -> Grid<T> {
        let log_survivors = set.survivors.log_total();
        let (mode, curvature) = peak(set, log_survivors);
        // About half the width of the peak, and less when the peak is skewed.
        let mut step = (3.3 * curvature + 16.0).sqrt().recip();
        loop {
            let (grid, is_fine) = Grid::with_step(step, |first: i32| {
                let intercepts = std::array::from_fn(|k| mode + f64::from(first + k as i32) * step);
                let (logs, kept) = evaluate(&intercepts);
                Batch { intercepts, shares: log_heights(logs, &intercepts, log_survivors), kept }
            });
            if is_fine || grid.batches.len() > MOST_BATCHES / 2 {
                return grid;
            }
            step /= 2.0;
        }
    }

    /// `batch` gives the nodes from a given one on, with their log heights for shares. Also says
    /// whether the step is fine enough.
    fn with_step(step: f64, mut batch: impl FnMut(i32) -> Batch<T>) -> (Grid<T>, bool) {
        let mut batches = Vec::with_capacity(8);
        batches.push(batch(0));
        let peak = batches[0].shares[0];
        for (first, stride, edge) in
            [(LANES as i32, LANES as i32, LANES - 1), (-(LANES as i32), -(LANES as i32), 0)]
        {
            let (mut next, mut height) = (first, batches[0].shares[edge]);
            while height >= peak - FALL && batches.len() < MOST_BATCHES {
                batches.push(batch(next));
                (next, height) = (next + stride, batches[batches.len() - 1].shares[edge]);
            }
        }
        let [even, odd] = exponentiate(&mut batches, peak);
        batches.iter_mut().for_each(|batch| scale(&mut batch.shares, (even + odd).recip()));
        let is_coarse = ((even - odd) / (even + odd)).abs() > COARSE_ERROR + 1e-14 * peak.abs();
        (Grid { log_value: peak + ((even + odd) * step).ln(), batches }, !is_coarse)
    }
}

fn log_heights(logs: Lanes, intercepts: &Lanes, log_survivors: f64) -> Lanes {
    vectorised(
        #[inline(always)]
        || {
            let mut heights = logs;
            for (height, intercept) in heights.iter_mut().zip(intercepts) {
                *height += (intercept + log_survivors) - simd::exp(intercept + log_survivors);
            }
            heights
        },
    )
}

/// Returns the sums over the even and the odd nodes.
fn exponentiate<T>(batches: &mut [Batch<T>], peak: f64) -> [f64; 2] {
    vectorised(
        #[inline(always)]
        || {
            let mut sums = [0.0; 2];
            for batch in batches {
                batch.shares.iter_mut().for_each(|share| *share = simd::exp(*share - peak));
                for pair in batch.shares.chunks_exact(2) {
                    sums = [sums[0] + pair[0], sums[1] + pair[1]];
                }
            }
            sums
        },
    )
}

/// An intercept near that at which the integrand is highest, and the curvature of its log there.
fn peak(set: &RiskSet, log_survivors: f64) -> (f64, f64) {
    let balance = |intercept: f64| {
        let sums = set.event_slopes(intercept);
        let rising = simd::exp(intercept + log_survivors);
        Balance { rising, rising_slope: rising, falling: sums[0] + 1.0, falling_slope: sums[1] }
    };
    let start = (set.d() + 1.0).ln() - (log_survivors + set.whole.log_total()) / 2.0;
    let is_near = |found: &Balance| found.miss().abs() < 0.3 * found.slope().sqrt();
    let (at, found) = root::approach(Start::near(start), balance, is_near);
    (at + if is_near(&found) { found.step() } else { 0.0 }, found.slope())
}
