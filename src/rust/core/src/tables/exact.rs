//! The exact test and interval for a common odds ratio.
//!
//! Given every margin, group 1's total of events is a sum of hypergeometric counts. Its null
//! distribution is found once; under any other odds ratio it is that distribution, tilted.

use super::{Ratio, Table};
use crate::numerics::convolution::{self, LogPmf};
use crate::numerics::root::{self, Start};
use crate::runtime::{checkpoint, memory};

/// Outcomes this close to the observed one, in log probability, count as no more likely than it.
const TIED: f64 = 1e-7;
/// Terms this far below a sum's largest, in logs, cannot change it.
const NEGLIGIBLE: f64 = 45.0;

pub struct ExactTest {
    /// The null distribution, in logs.
    logs: Vec<f64>,
    /// The position in `logs` of the observed total.
    observed: usize,
}

impl ExactTest {
    pub fn new(tables: &[Table]) -> ExactTest {
        let informative = || tables.iter().filter(|table| table.informs(Ratio::Odds));
        memory::check_available(128 * tables.len());
        let null = convolution::sum(informative().map(hypergeometric).collect(), f64::NEG_INFINITY);
        let observed: f64 = informative().map(|table| table.events[0].min(table.others[1])).sum();
        ExactTest { logs: null.logs, observed: observed as usize }
    }

    /// The two-sided p-value, which sums the outcomes no more likely than the observed one, then
    /// those against a ratio below 1 and above 1.
    pub fn p_values(&self) -> [f64; 3] {
        let bound = self.logs[self.observed] + TIED;
        [
            self.logs.iter().filter(|&&log| log <= bound).map(|log| log.exp()).sum(),
            total(&self.logs[..=self.observed]),
            total(&self.logs[self.observed..]),
        ]
        .map(|p: f64| p.min(1.0))
    }

    /// The log odds ratios that leave `(1 - level) / 2` in each tail.
    pub fn interval(&self, level: f64) -> [f64; 2] {
        let tail = (1.0 - level) / 2.0;
        let mirrored = memory::collect(self.logs.iter().rev().copied());
        let lower = lower_limit(&self.logs, self.observed, tail);
        [lower, -lower_limit(&mirrored, self.logs.len() - 1 - self.observed, tail)]
    }
}

fn total(logs: &[f64]) -> f64 {
    logs.iter().map(|log| log.exp()).sum()
}

/// The null distribution of group 1's events, counted from the fewest that the margins allow.
fn hypergeometric(table: &Table) -> LogPmf {
    checkpoint();
    let slack = table.events[0].min(table.others[1]);
    let (n11, n22) = (table.events[0] - slack, table.others[1] - slack);
    let (n12, n21) = (table.others[0] + slack, table.events[1] + slack);
    let rise = |k: usize| {
        let k = k as f64;
        ((n12 - k) * (n21 - k) / ((n11 + k + 1.0) * (n22 + k + 1.0))).ln()
    };
    let last = n12.min(n21) as usize;
    // Working outwards from the mode keeps the rounding error small where the mass is.
    let mode = (0..last).find(|&k| rise(k) < 0.0).unwrap_or(last);
    let mut logs: Vec<f64> = memory::zeros(last + 1);
    (mode..last).for_each(|k| logs[k + 1] = logs[k] + rise(k));
    (0..mode).rev().for_each(|k| logs[k] = logs[k + 1] - rise(k));
    let log_total = total(&logs).ln();
    logs.iter_mut().for_each(|log| *log -= log_total);
    LogPmf { first: 0, logs }
}

/// The tilt under which `observed` or more has probability `tail`, which is below a half.
fn lower_limit(logs: &[f64], observed: usize, tail: f64) -> f64 {
    if observed == 0 {
        return f64::NEG_INFINITY;
    }
    let excess = |tilt: f64| {
        checkpoint();
        let relative = |k: usize| logs[k] - logs[observed] + tilt * (k as f64 - observed as f64);
        let above = concave_sum((observed..logs.len()).map(relative));
        let below = concave_sum((0..observed).rev().map(relative));
        above * (1.0 - tail) - below * tail
    };
    // This tilt makes `observed` a mode, and by log-concavity the limit is within 45 of it.
    let level = logs[observed - 1] - logs[observed];
    root::bisect(Start::between(level - NEGLIGIBLE, level + NEGLIGIBLE), excess)
}

/// The sum of the exponentials of a concave sequence, stopping once it is settled or infinite.
fn concave_sum(logs: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut largest) = (0.0_f64, f64::NEG_INFINITY);
    for log in logs {
        if log < largest - NEGLIGIBLE || sum.is_infinite() {
            break;
        }
        sum += log.exp();
        largest = largest.max(log);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tea_tasting_table_has_fishers_p_values() {
        let test = ExactTest::new(&[Table { events: [3.0, 1.0], others: [1.0, 3.0] }]);
        for (found, ways) in test.p_values().iter().zip([34.0, 69.0, 17.0]) {
            assert!((found - ways / 70.0).abs() < 1e-14);
        }
    }

    #[test]
    fn pairs_that_all_agree_give_the_one_sided_binomial_limit() {
        let pairs = vec![Table { events: [1.0, 0.0], others: [0.0, 1.0] }; 5000];
        let [lower, upper] = ExactTest::new(&pairs).interval(0.95);
        let risk = 0.025_f64.powf(1.0 / 5000.0);
        assert!((lower - (risk / (1.0 - risk)).ln()).abs() < 1e-9);
        assert_eq!(upper, f64::INFINITY);
    }
}
