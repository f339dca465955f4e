//! Rows that are multiplied into the polynomial one at a time: all of a small set, or the dominant
//! rows of a large one.
//!
//! `E[s]` is the chance that the rows so far have `d - s` failures, and `V[s]` is the mean of
//! `sum((Y - p) a x)` on that event. With the counts of the rows that are still to come, these give
//! each row's conditional chance, and its covariance with all rows before it.

use super::chance::{Chance, Odds, Quantity, Tilt};
use super::derivatives::Derivatives;
use crate::numerics::linalg::{add_combination, add_scaled, dot, scale, set_scaled};
use crate::numerics::root::{self, Balance, Probe, Start};
use crate::runtime::memory;
use crate::sweep::{Members, RiskSet, Tally};

struct Row {
    row: usize,
    copies: usize,
    chance: Chance,
    /// `pi = p + p q first`
    first: f64,
}

#[derive(Default)]
pub struct Convolved {
    rows: Vec<Row>,
    pub tilt: f64,
    /// The rows, each counted as often as its weight says.
    pub count: usize,
    /// Minus the tilted log likelihood, or NaN if no tilt could be found.
    pub loss: f64,
}

/// What the other rows of the set come to.
#[derive(Clone, Copy)]
pub struct Others {
    pub events: f64,
    /// The log of their expected failures with no tilt.
    pub log_mean: f64,
}

impl Convolved {
    #[inline(always)]
    pub fn new(set: &RiskSet, members: Members, odds: Odds, others: Others) -> Convolved {
        let row = |row: usize| {
            let copies = set.at.layout.weight(row) as usize;
            Row { row, copies, chance: Chance::default(), first: 0.0 }
        };
        let mut rows: Vec<Row> = members.rows.iter().map(row).collect();
        let is_near = |found: &Balance| {
            found.miss().abs() <= 3.0 * found.slope().sqrt() + 1e-13 * found.rising
        };
        let evaluate =
            |log: f64| balance(set, &mut rows, members.events(), Tilt::new(odds, log), others);
        let (tilt, found) =
            root::search(Start::near(Tilt::first_guess(set, odds)), evaluate, is_near);
        let loss: f64 = rows.iter().map(|row| row.copies as f64 * row.chance.loss).sum();
        let count = rows.iter().map(|row| row.copies).sum();
        Convolved { rows, tilt, count, loss: if is_near(&found) { loss } else { f64::NAN } }
    }

    /// Multiplies these rows into `counts`, which is `E` for the others and ends with a 0, and
    /// scales it so that `E[0]` is 1. Returns the log of that scale, and `V`. Only the first `wanted`
    /// entries of either are complete.
    #[inline(always)]
    pub fn include(
        &mut self,
        set: &RiskSet,
        counts: &mut [f64],
        wanted: usize,
        found: &mut Derivatives,
    ) -> (f64, Vec<f64>) {
        let (len, width) = (counts.len() - 1, set.cases.len());
        let later = self.later_counts(len);
        let total = dot(&later[self.count * len..], counts);
        scale(counts, total.recip());
        let (mut sums, mut room): (Vec<f64>, Vec<f64>) =
            (memory::zeros((len + 1) * width), memory::zeros(2 * width + len));
        let (x, room) = room.split_at_mut(width);
        let (partner, steps) = room.split_at_mut(width);
        let mut left = self.count;
        for row in &mut self.rows {
            x.fill(0.0);
            set.at.layout.design.add_row(x, row.chance.a, row.row);
            add_scaled(&mut found.gradient, row.copies as f64 * row.chance.residual, x);
            scale(x, row.chance.p * row.chance.q);
            for _ in 0..row.copies {
                left -= 1;
                let steps = differences(&later[left * len..][..len.min(left + 2)], steps);
                row.first = dot(steps, counts);
                partner.fill(0.0);
                add_combination(partner, steps, &sums);
                found.add_both_ways(x, partner);
                multiply_in(counts, &mut sums, len.min(left + wanted), row.chance, x);
            }
        }
        (total.ln(), sums)
    }

    /// For each number of last rows, from none to all, the distribution of their failures.
    #[inline(always)]
    fn later_counts(&self, len: usize) -> Vec<f64> {
        let mut table: Vec<f64> = memory::zeros((self.count + 1) * len);
        table[0] = 1.0;
        let copies =
            self.rows.iter().rev().flat_map(|row| std::iter::repeat_n(row.chance, row.copies));
        for (done, Chance { p, q, .. }) in copies.enumerate() {
            let (old, new) = table[done * len..].split_at_mut(len);
            let reach = len.min(done + 2);
            set_scaled(&mut new[..reach], q, &old[..reach]);
            add_scaled(&mut new[1..reach], p, old);
        }
        table
    }

    fn values(&self, quantity: Quantity) -> impl Iterator<Item = (&Row, f64)> {
        self.rows.iter().map(move |row| {
            let second = 1.0 - (row.chance.p - row.chance.q) * row.first;
            (row, row.chance.value(quantity, row.first, second))
        })
    }

    pub fn add_rows(&self, quantity: Quantity, vector: &[f64], tally: &mut Tally) {
        self.values(quantity).for_each(|(row, value)| tally.add_row(row.row, vector, value));
    }

    pub fn add_moment(&self, set: &RiskSet, quantity: Quantity, moment: &mut [f64]) {
        for (row, value) in self.values(quantity) {
            set.at.layout.design.add_row(moment, row.copies as f64 * value, row.row);
        }
    }
}

/// Sets the rows' chances. The first `events` of them failed.
fn balance(set: &RiskSet, rows: &mut [Row], events: usize, tilt: Tilt, others: Others) -> Balance {
    let mean = (others.log_mean + tilt.log).exp();
    let mut sums = [[mean, mean], [others.events, 0.0]];
    for (position, row) in rows.iter_mut().enumerate() {
        row.chance = tilt.chance(set.at.eta[row.row], position < events);
        let own = [row.chance.residual.abs(), row.chance.p * row.chance.q];
        add_scaled(&mut sums[usize::from(position < events)], row.copies as f64, &own);
    }
    let [[rising, rising_slope], [falling, falling_slope]] = sums;
    Balance { rising, rising_slope, falling, falling_slope }
}

/// Each entry taken from the one before it.
#[inline(always)]
fn differences<'r>(counts: &[f64], room: &'r mut [f64]) -> &'r [f64] {
    room[0] = -counts[0];
    room[1..].iter_mut().zip(counts.iter().zip(&counts[1..])).for_each(|(to, (a, b))| *to = a - b);
    &room[..counts.len()]
}

/// Updates the first `len` entries of `E` and `V` for one more row, whose `x` is times `p q a`.
#[inline(always)]
fn multiply_in(counts: &mut [f64], sums: &mut [f64], len: usize, chance: Chance, x: &[f64]) {
    let Chance { p, q, .. } = chance;
    for s in 0..len {
        let (own, next) = sums[s * x.len()..].split_at_mut(x.len());
        let gap = counts[s + 1] - counts[s];
        for ((own, next), x) in
            own.chunks_exact_mut(4).zip(next.chunks_exact(4)).zip(x.chunks_exact(4))
        {
            let lanes: [f64; 4] = std::array::from_fn(|k| q * own[k] + p * next[k] + gap * x[k]);
            own.copy_from_slice(&lanes);
        }
        counts[s] = q * counts[s] + p * counts[s + 1];
    }
}
