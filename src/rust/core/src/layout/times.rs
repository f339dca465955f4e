//! Turns times into ranks, merging those that differ by rounding error.

use super::groups::{for_each_index, split_lengths, Groups};
use crate::numerics::simd::{at_least, at_most};
use crate::runtime::{memory, parallel};

/// The square root of the machine precision, which is the tolerance of `survival::aeqSurv`.
const TOLERANCE: f64 = 1.490_116_119_384_765_6e-8;
/// Up to this many distinct times are found by hashing; more need a sort.
const FEW: usize = 4096;
const BUCKETS: usize = 2048;

pub struct Ranked {
    /// The distinct times, increasing. Merged times take the smallest of their values.
    pub values: Vec<f64>,
    /// The position in `values` of each time given.
    pub ranks: Vec<u32>,
    /// The most that merging moved a time, as a share of the range of the times.
    pub largest_shift: f64,
    /// The gap within which times were merged.
    pub tolerance: f64,
}

/// Ranks finite `times`. For (start, stop] data pass both columns, one after the other.
pub fn rank_times(times: &[f64], timefix: bool) -> Ranked {
    let (values, ranks) = rank_few(times).unwrap_or_else(|| rank_many(times));
    let mut ranked = Ranked { values, ranks, largest_shift: 0.0, tolerance: 0.0 };
    if timefix {
        merge_neighbours(&mut ranked);
    }
    ranked
}

fn rank_few(times: &[f64]) -> Option<(Vec<f64>, Vec<u32>)> {
    let bits = (4 * times.len().clamp(1, FEW)).next_power_of_two().ilog2();
    let mut slots = vec![u32::MAX; 1 << bits];
    let mut seen: Vec<f64> = Vec::new();
    let mut labels: Vec<u32> = memory::with_capacity(times.len());
    for &time in times {
        let time = time + 0.0; // makes -0 and 0 the same bits
        let folded = time.to_bits() ^ (time.to_bits() >> 32);
        let mut slot = (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits)) as usize;
        while slots[slot] != u32::MAX && seen[slots[slot] as usize] != time {
            slot = (slot + 1) & (slots.len() - 1);
        }
        if slots[slot] == u32::MAX {
            if seen.len() == FEW {
                return None;
            }
            slots[slot] = seen.len() as u32;
            seen.push(time);
        }
        labels.push(slots[slot]);
    }
    let mut order: Vec<usize> = (0..seen.len()).collect();
    order.sort_unstable_by(|&a, &b| seen[a].total_cmp(&seen[b]));
    let mut rank_of = vec![0; seen.len()];
    order.iter().enumerate().for_each(|(rank, &label)| rank_of[label] = rank as u32);
    relabel(&mut labels, &rank_of);
    Some((order.iter().map(|&label| seen[label]).collect(), labels))
}

/// Deals the times into buckets of equal width, then sorts the buckets side by side.
fn rank_many(times: &[f64]) -> (Vec<f64>, Vec<u32>) {
    let span = |(low, high): (f64, f64), &time: &f64| (at_most(low, time), at_least(high, time));
    let (low, high) = times.iter().fold((f64::MAX, f64::MIN), span);
    let per_unit = BUCKETS as f64 / (high - low);
    let bucket = |time: f64| (((time - low) * per_unit) as usize).min(BUCKETS - 1);
    let entry = |index: usize| (bucket(times[index]), (times[index] + 0.0, index as u32));
    let Groups { mut items, starts } = Groups::new(times.len(), BUCKETS, entry);
    let lengths = starts.windows(2).map(|ends| (ends[1] - ends[0]) as usize);
    parallel::map_items(split_lengths(&mut items, lengths), |bucket| {
        bucket.sort_unstable_by_key(|&(time, _)| ordered_bits(time));
    });
    let mut values: Vec<f64> = memory::with_capacity(times.len());
    let mut ranks: Vec<u32> = memory::zeros(times.len());
    for_each_index(items.len(), |position| {
        let (time, index) = items[position];
        if values.last() != Some(&time) {
            values.push(time);
        }
        ranks[index as usize] = values.len() as u32 - 1;
    });
    (values, ranks)
}

/// An integer that sorts as `time` does.
fn ordered_bits(time: f64) -> i64 {
    let bits = time.to_bits() as i64;
    bits ^ (((bits >> 63) as u64) >> 1) as i64
}

/// Joins a time to the one before if the gap is within the tolerance, absolutely or relative to
/// the mean size of the distinct times.
fn merge_neighbours(ranked: &mut Ranked) {
    let values = &ranked.values;
    let share = (values.len() as f64).recip();
    let mean = values.iter().map(|time| time.abs() * share).sum::<f64>();
    ranked.tolerance = TOLERANCE * mean.max(1.0);
    let is_near = |gap: f64| gap <= ranked.tolerance;
    if !values.windows(2).any(|pair| is_near(pair[1] - pair[0])) {
        return;
    }
    // A lone time with rounding error has no range to speak of, so its size sets a floor.
    let range = (values[values.len() - 1] - values[0]).max(1e-9 * mean);
    let (values, mut kept, mut shift, mut before) = (&mut ranked.values, 0, 0.0, f64::NEG_INFINITY);
    let rank_of = memory::collect((0..values.len()).map(|rank| {
        let time = values[rank];
        if !is_near(time - before) {
            (values[kept], kept) = (time, kept + 1);
        }
        (shift, before) = (at_least(shift, time - values[kept - 1]), time);
        kept as u32 - 1
    }));
    values.truncate(kept);
    ranked.largest_shift = shift / range;
    relabel(&mut ranked.ranks, &rank_of);
}

fn relabel(labels: &mut [u32], new_label: &[u32]) {
    parallel::fill(labels, 16 * parallel::CHUNK, |_, piece| {
        piece.iter_mut().for_each(|label| *label = new_label[*label as usize]);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_error_is_merged_only_on_request() {
        let times = [0.1 + 0.2, -0.0, 0.3, 0.0, -2.0];
        assert_eq!(rank_times(&times, true).ranks, [2, 1, 2, 1, 0]);
        assert_eq!(rank_times(&times, true).values, [-2.0, 0.0, 0.3]);
        assert_eq!(rank_times(&times, false).ranks, [3, 1, 2, 1, 0]);
    }

    #[test]
    fn many_times_are_ranked_in_order() {
        let times: Vec<f64> = (0..30_000).map(|i| f64::from(i * 7919 % 10_007 - 5000)).collect();
        let ranked = rank_times(&times, true);
        assert_eq!(ranked.values.len(), 10_007);
        assert!(times.iter().zip(&ranked.ranks).all(|(&t, &rank)| t + 5000.0 == f64::from(rank)));
    }
}
