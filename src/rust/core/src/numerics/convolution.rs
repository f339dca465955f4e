//! The distribution of a sum of independent log-concave counts, accurate in both tails.
//!
//! An FFT's error is a fraction of the largest value, so alone it loses the tails. Exponential
//! tilting commutes with convolution and can move the peak anywhere. Each product is therefore
//! cut into stretches, and each stretch is computed under the tilt that puts the peak inside it,
//! from the few terms that matter there. Products are paired off in a tree, so the whole
//! distribution costs O(n log² n), and each product adds a relative error near 1e-14.

use crate::runtime::{memory, parallel};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// How far a stretch may fall below its peak, in logs. The FFT's error grows by e to this power.
const STRETCH_FALL: f64 = 5.0;
/// Tilted terms this far below their peak cannot affect a stretch.
const TERM_FALL: f64 = STRETCH_FALL + 34.0;
/// With a factor this short, the plain sum of products is quicker than an FFT.
const SHORT: usize = 32;

/// The logs of a log-concave distribution on `first`, `first + 1`, and so on. Never empty.
#[derive(Debug, Clone)]
pub struct LogPmf {
    pub first: usize,
    pub logs: Vec<f64>,
}

impl LogPmf {
    pub fn certain(value: usize) -> LogPmf {
        LogPmf { first: value, logs: vec![0.0] }
    }

    fn without_tails_below(mut self, floor: f64) -> LogPmf {
        let end = self.logs.iter().rposition(|&log| log >= floor).map_or(1, |last| last + 1);
        self.logs.truncate(end);
        let start = self.logs.iter().position(|&log| log >= floor).unwrap_or(0);
        self.logs.drain(..start);
        self.first += start;
        self
    }
}

/// The distribution of the sum of `terms`. Logs below `floor` are dropped on the way, which
/// saves time and leaves an absolute error of about `exp(floor)` per term.
pub fn sum(mut terms: Vec<LogPmf>, floor: f64) -> LogPmf {
    let plans = Plans::new();
    while terms.len() > 1 {
        let values: usize = terms.iter().map(|term| term.logs.len() + 8).sum();
        memory::check_available(32 * values);
        terms = parallel::map_ranges(terms.len(), 2, |pair| match &terms[pair] {
            [a, b] => convolve(a, b, &plans).without_tails_below(floor),
            odd => odd[0].clone(),
        });
    }
    terms.pop().unwrap_or_else(|| LogPmf::certain(0))
}

fn convolve(a: &LogPmf, b: &LogPmf, plans: &Plans) -> LogPmf {
    let ridge = Ridge::new(&a.logs, &b.logs);
    let stretches = ridge.stretches();
    let pieces = parallel::map(stretches.len(), |s| ridge.evaluate(&stretches[s], plans));
    let mut logs = memory::with_capacity(ridge.heights.len());
    logs.extend(pieces.into_iter().flatten());
    LogPmf { first: a.first + b.first, logs }
}

/// The largest term `a[i] + b[k - i]` of each output `k`: a concave outline of the result.
struct Ridge<'a> {
    a: &'a [f64],
    b: &'a [f64],
    heights: Vec<f64>,
    /// The `i` of each largest term.
    splits: Vec<usize>,
}

/// Outputs that share the tilt which levels the ridge at `peak`.
struct Stretch {
    outputs: Range<usize>,
    peak: usize,
}

impl<'a> Ridge<'a> {
    /// By concavity, the largest term moves one step along `a` or `b` from each output to the next.
    fn new(a: &'a [f64], b: &'a [f64]) -> Self {
        let len = a.len() + b.len() - 1;
        let (mut heights, mut splits) = (memory::with_capacity(len), memory::with_capacity(len));
        let rise = |logs: &[f64], at: usize| match logs.get(at + 1) {
            Some(next) => next - logs[at],
            None => f64::NEG_INFINITY,
        };
        let mut i = 0;
        for k in 0..len {
            heights.push(a[i] + b[k - i]);
            splits.push(i);
            i += usize::from(rise(a, i) > rise(b, k - i));
        }
        Ridge { a, b, heights, splits }
    }

    fn slope(&self, peak: usize) -> f64 {
        let after = (peak + 1).min(self.heights.len() - 1);
        self.heights[after] - self.heights[after.saturating_sub(1)]
    }

    fn stretches(&self) -> Vec<Stretch> {
        let len = self.heights.len();
        let is_near = |k: usize, peak: usize| {
            tilted(&self.heights, k, peak, self.slope(peak)) >= -STRETCH_FALL
        };
        let (mut stretches, mut start) = (Vec::new(), 0);
        while start < len {
            let peak = (start + 1..len).find(|&peak| !is_near(start, peak)).unwrap_or(len) - 1;
            let end = (peak + 1..len).find(|&k| !is_near(k, peak)).unwrap_or(len);
            stretches.push(Stretch { outputs: start..end, peak });
            start = end;
        }
        stretches
    }

    fn evaluate(&self, &Stretch { ref outputs, peak }: &Stretch, plans: &Plans) -> Vec<f64> {
        let slope = self.slope(peak);
        let (a_first, a) = tilted_terms(self.a, self.splits[peak], slope);
        let (b_first, b) = tilted_terms(self.b, peak - self.splits[peak], slope);
        let wanted = outputs.start - a_first - b_first..outputs.end - a_first - b_first;
        let mut values = if a.len().min(b.len()) <= SHORT {
            direct_product(&a, &b, wanted)
        } else {
            fft_product(&a, &b, wanted, plans)
        };
        for (value, k) in values.iter_mut().zip(outputs.clone()) {
            *value = value.ln() + slope * (k as f64 - peak as f64) + self.heights[peak];
        }
        values
    }
}

fn tilted(logs: &[f64], at: usize, peak: usize, slope: f64) -> f64 {
    logs[at] - logs[peak] - slope * (at as f64 - peak as f64)
}

/// The tilted terms that matter, scaled to 1 at `peak`, and the index of the first.
fn tilted_terms(logs: &[f64], peak: usize, slope: f64) -> (usize, Vec<f64>) {
    let is_negligible = |&at: &usize| tilted(logs, at, peak, slope) < -TERM_FALL;
    let start = (0..peak).rev().find(is_negligible).map_or(0, |at| at + 1);
    let end = (peak + 1..logs.len()).find(is_negligible).unwrap_or(logs.len());
    (start, (start..end).map(|at| tilted(logs, at, peak, slope).exp()).collect())
}

fn direct_product(a: &[f64], b: &[f64], wanted: Range<usize>) -> Vec<f64> {
    let coefficient = |k: usize| {
        let overlap = (k + 1).saturating_sub(b.len())..a.len().min(k + 1);
        overlap.map(|i| a[i] * b[k - i]).sum()
    };
    wanted.map(coefficient).collect()
}

/// The imaginary part of (a + ib)² is 2ab, so one transform each way is enough.
fn fft_product(a: &[f64], b: &[f64], wanted: Range<usize>, plans: &Plans) -> Vec<f64> {
    // The product may wrap round, provided that it stays clear of the wanted coefficients.
    let unwrapped = (a.len() + b.len() - 1 - wanted.start).max(wanted.end);
    let fft = plans.at_least(unwrapped.max(a.len()).max(b.len()));
    let size = fft.len();
    // Equal norms keep the rounding errors of a² and b² as small as those of ab.
    let balance = (a.len() as f64 / b.len() as f64).sqrt();
    let mut buffer = vec![Complex64::ZERO; size + fft.get_inplace_scratch_len()];
    let (z, scratch) = buffer.split_at_mut(size);
    z.iter_mut().zip(a).for_each(|(z, a)| z.re = *a);
    z.iter_mut().zip(b).for_each(|(z, b)| z.im = b * balance);
    fft.process_with_scratch(z, scratch);
    // Between two conjugations, the forward transform is the inverse.
    z.iter_mut().for_each(|z| *z = (*z * *z).conj());
    fft.process_with_scratch(z, scratch);
    let scale = -0.5 / (balance * size as f64);
    z[wanted].iter().map(|z| z.im * scale).collect()
}

/// Forward transforms of sizes 2ᵏ and 3·2ᵏ, planned on first use.
struct Plans(Vec<OnceLock<Arc<dyn Fft<f64>>>>);

impl Plans {
    fn new() -> Plans {
        Plans(vec![OnceLock::new(); 2 * usize::BITS as usize])
    }

    fn at_least(&self, len: usize) -> &dyn Fft<f64> {
        let power = len.next_power_of_two();
        let size = if power / 4 * 3 >= len { power / 4 * 3 } else { power };
        let slot = 2 * power.ilog2() as usize + usize::from(size == power);
        // A shared planner would build on earlier plans, so the bits would depend on their order.
        self.0[slot].get_or_init(|| FftPlanner::new().plan_fft_forward(size)).as_ref()
    }
}

/// log(exp(a) + exp(b)), where at most one is minus infinity.
pub fn log_add(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bell(len: usize, centre: f64, curvature: f64) -> LogPmf {
        let logs = (0..len).map(|i| -curvature * (i as f64 - centre).powi(2)).collect();
        LogPmf { first: 3, logs }
    }

    fn literal(a: &[f64], b: &[f64]) -> Vec<f64> {
        let mut logs = vec![f64::NEG_INFINITY; a.len() + b.len() - 1];
        for (i, a) in a.iter().enumerate() {
            for (j, b) in b.iter().enumerate() {
                logs[i + j] = log_add(logs[i + j], a + b);
            }
        }
        logs
    }

    #[test]
    fn products_match_the_literal_sum_for_unequal_shapes() {
        let shapes = [
            bell(1, 0.0, 0.0),
            bell(2, -300.0, 1.0),
            bell(40, 20.0, 30.0),
            bell(300, 0.0, 0.0),
            bell(500, 100.0, 0.02),
            bell(900, 1200.0, 1e-3),
        ];
        for a in &shapes {
            for b in &shapes {
                let found = sum(vec![a.clone(), b.clone()], f64::NEG_INFINITY);
                let expected = literal(&a.logs, &b.logs);
                assert_eq!((found.first, found.logs.len()), (6, expected.len()));
                for (found, expected) in found.logs.iter().zip(expected) {
                    let error = (found - expected).abs();
                    assert!(error < 1e-11 + 1e-14 * expected.abs(), "{found} against {expected}");
                }
            }
        }
    }

    #[test]
    fn a_floor_drops_the_tails_and_keeps_the_rest() {
        let terms = vec![bell(400, 200.0, 0.05); 5];
        let (whole, trimmed) = (sum(terms.clone(), f64::NEG_INFINITY), sum(terms, -100.0));
        assert!(trimmed.logs.len() < whole.logs.len() / 4);
        let pairs = trimmed.logs.iter().zip(&whole.logs[trimmed.first - whole.first..]);
        for (found, expected) in pairs.filter(|(_, &log)| log > -50.0) {
            assert!((found - expected).abs() < 1e-11);
        }
    }
}
