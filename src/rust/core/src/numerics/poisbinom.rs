//! The Poisson-binomial distribution: the number of successes in independent, unequal trials.

use crate::numerics::convolution::{self, log_add, LogPmf};
use crate::numerics::TINY;
use crate::runtime::{memory, parallel};
use std::f64::consts::LN_2;

/// The most trials multiplied out term by term. Beyond this, FFT products are quicker.
const BLOCK: usize = 256;
/// Logs below this cannot affect any probability that a double can hold.
const UNDERFLOW: f64 = -790.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    Probability,
    Log,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tail {
    /// P(X <= q)
    Lower,
    /// P(X > q)
    Upper,
}

pub struct PoissonBinomial {
    pmf: LogPmf,
    scale: Scale,
}

impl PoissonBinomial {
    /// Each of `probabilities` lies in [0, 1]. Results will be on `scale`.
    pub fn new(probabilities: &[f64], scale: Scale) -> Self {
        memory::check_available(16 * probabilities.len());
        let blocks = parallel::map_ranges(probabilities.len(), parallel::CHUNK, |trials| {
            multiply_out(&probabilities[trials])
        });
        let floor = if scale == Scale::Log { f64::NEG_INFINITY } else { UNDERFLOW };
        let mut pmf = convolution::sum(blocks.into_iter().flatten().collect(), floor);
        refine_mode(&mut pmf.logs);
        PoissonBinomial { pmf, scale }
    }

    /// P(X = x) at whole or infinite `x`. A NaN is passed through.
    pub fn density(&self, x: &[f64]) -> Vec<f64> {
        self.look_up(x, &self.pmf.logs, [f64::NEG_INFINITY; 2])
    }

    /// A tail probability at whole or infinite `q`. A NaN is passed through.
    pub fn tail(&self, q: &[f64], tail: Tail) -> Vec<f64> {
        let logs = &self.pmf.logs;
        let lower = running_sums(logs.iter());
        let mut upper = running_sums(logs[1..].iter().rev());
        upper.reverse();
        let (mut wanted, other, [below, above]) = match tail {
            Tail::Lower => (lower, upper, [f64::NEG_INFINITY, 0.0]),
            Tail::Upper => (upper, lower, [0.0, f64::NEG_INFINITY]),
        };
        wanted.truncate(logs.len() - 1);
        for (log, &other) in wanted.iter_mut().zip(&other).filter(|(log, _)| **log > -LN_2) {
            *log = log_complement(other);
        }
        self.look_up(q, &wanted, [below, above])
    }

    fn look_up(&self, points: &[f64], logs: &[f64], [below, above]: [f64; 2]) -> Vec<f64> {
        memory::collect(points.iter().map(|&point| {
            if point.is_nan() {
                return point;
            }
            let index = point - self.pmf.first as f64;
            let log = if index < 0.0 { below } else { *logs.get(index as usize).unwrap_or(&above) };
            match self.scale {
                Scale::Log => log,
                Scale::Probability => log.exp(),
            }
        }))
    }
}

/// The distributions of consecutive blocks of trials, by the all-positive recursion.
fn multiply_out(probabilities: &[f64]) -> Vec<LogPmf> {
    let finish = |pmf: &[f64]| LogPmf { first: 0, logs: pmf.iter().map(|p| p.ln()).collect() };
    let mut blocks = Vec::new();
    let (mut pmf, mut next) = (vec![1.0], Vec::new());
    for &p in probabilities.iter().filter(|&&p| 0.0 < p && p < 1.0) {
        let (q, trials) = (1.0 - p, pmf.len() - 1);
        // The smallest probability of a unimodal distribution is at one of its ends.
        if trials == BLOCK || (trials > 0 && (pmf[0] * q).min(pmf[trials] * p) < TINY) {
            blocks.push(finish(&pmf));
            pmf = vec![1.0];
        }
        next.clear();
        next.push(pmf[0] * q);
        next.extend(pmf.iter().zip(&pmf[1..]).map(|(fewer, same)| fewer * p + same * q));
        next.push(pmf[pmf.len() - 1] * p);
        std::mem::swap(&mut pmf, &mut next);
    }
    let certain = probabilities.iter().filter(|&&p| p == 1.0).count();
    blocks.push(LogPmf { first: certain, ..finish(&pmf) });
    blocks
}

/// The log of a probability near 1 keeps its digits only when taken from the complement.
fn refine_mode(logs: &mut [f64]) {
    if let Some(mode) = logs.iter().position(|&log| log > -LN_2) {
        let others = logs[..mode].iter().chain(&logs[mode + 1..]);
        logs[mode] = (-others.map(|log| log.exp()).sum::<f64>()).ln_1p();
    }
}

fn running_sums<'a>(logs: impl ExactSizeIterator<Item = &'a f64>) -> Vec<f64> {
    let mut total = f64::NEG_INFINITY;
    memory::collect(logs.map(|&log| {
        total = log_add(total, log);
        total
    }))
}

fn log_complement(log: f64) -> f64 {
    (-log.exp()).ln_1p()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime;
    use std::sync::Arc;

    fn probabilities(n: usize, spread: f64) -> Vec<f64> {
        (0..n).map(|i| 1.0 / (1.0 + (spread * (i as f64 * 1.7).sin()).exp())).collect()
    }

    fn points(n: usize) -> Vec<f64> {
        (0..=n).map(|k| k as f64).collect()
    }

    #[test]
    fn logs_match_the_recursion_over_the_whole_support() {
        for spread in [0.0, 2.0, 30.0] {
            let probabilities = probabilities(1500, spread);
            let mut expected = vec![0.0];
            for p in &probabilities {
                let failure = expected.iter().map(|log| log + (-p).ln_1p());
                let success = expected.iter().map(|log| log + p.ln());
                let none = [f64::NEG_INFINITY];
                let pairs = failure.chain(none).zip(none.into_iter().chain(success));
                expected = pairs.map(|(a, b)| log_add(a, b)).collect();
            }
            let found = PoissonBinomial::new(&probabilities, Scale::Log).density(&points(1500));
            for (found, expected) in found.iter().zip(expected) {
                assert!((found - expected).abs() < 1e-10, "{found} against {expected}");
            }
        }
    }

    #[test]
    fn the_thread_count_does_not_change_a_bit() {
        let on = |threads| {
            let build = || PoissonBinomial::new(&probabilities(20_000, 2.0), Scale::Log);
            runtime::run(threads, &Arc::default(), || Ok(build().density(&points(20_000))))
        };
        assert_eq!(on(1).unwrap(), on(4).unwrap());
    }
}
