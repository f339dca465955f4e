//! Harrell's concordance, with the infinitesimal jackknife for its variance.
//!
//! A pair is an event and a row that survives that event's time. It counts the product of their
//! weights, and is concordant if the event has the larger linear predictor there. With `a` the
//! concordant pairs and half of those tied in the predictor, and `b` all of them:
//!
//! ```text
//! C           a / b
//! influence   (a_c - C b_c) / b, over the pairs that a cluster's rows are in
//! ```

use super::{Clusters, Model, Point};
use crate::layout::Layout;
use crate::runtime::{checkpoint, memory, parallel};
use std::ops::Range;

/// Strata in one piece of work.
const STRATA: usize = 16;

/// The weight of partners that are concordant, discordant, and tied in the predictor.
type Partners = [f64; 3];

pub struct Concordance {
    /// Pairs that are concordant, discordant, and tied in the predictor, in time, and in both.
    pub pairs: [f64; 5],
    pub value: f64,
    pub variance: f64,
}

impl Model<'_> {
    pub fn concordance(&self, point: Point, clusters: Clusters) -> Concordance {
        let (mut pairs, mut sums) = ([0.0; 5], memory::zeros::<[f64; 2]>(clusters.count));
        self.data.for_each(&mut |layout, _| {
            let (at, strata) = (self.predictor(layout, point.beta), layout.centres.rows());
            let pieces = parallel::map_ranges(strata, STRATA, |strata| {
                strata.map(|k| Stratum::new(layout, &at.eta, k).count()).collect::<Vec<_>>()
            });
            let mut rows = 0..layout.rows();
            for (partners, ties) in pieces.into_iter().flatten() {
                (pairs[3], pairs[4]) = (pairs[3] + ties[0], pairs[4] + ties[1]);
                for (own, row) in partners.into_iter().zip(&mut rows) {
                    let own = own.map(|partners| partners * layout.weight(row));
                    (0..3).for_each(|kind| pairs[kind] += own[kind] / 2.0);
                    let sum = &mut sums[clusters.of(layout, row)];
                    *sum = [sum[0] + own[0] + own[2] / 2.0, sum[1] + own[0] + own[1] + own[2]];
                }
            }
        });
        let total = pairs[0] + pairs[1] + pairs[2];
        let value = (pairs[0] + pairs[2] / 2.0) / total;
        let square = |(k, sum): (usize, &[f64; 2])| {
            ((sum[0] - value * sum[1]) / total).powi(2) / clusters.copies_in(k)
        };
        Concordance { pairs, value, variance: sums.iter().enumerate().map(square).sum() }
    }
}

struct Stratum<'a> {
    layout: &'a Layout,
    times: Range<usize>,
    rows: Range<usize>,
    /// Each row's place among the distinct linear predictors, and their number.
    ranks: Vec<u32>,
    distinct: usize,
    /// The rows that enter late, each after its first time, in order.
    entries: Vec<(u32, u32)>,
}

impl<'a> Stratum<'a> {
    fn new(layout: &'a Layout, eta: &[f64], stratum: usize) -> Stratum<'a> {
        let times = layout.stratum_times(stratum);
        let rows = layout.leavers(times.clone());
        let mut sorted = memory::collect(eta[rows.clone()].iter().copied().zip(0..u32::MAX));
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut ranks, mut distinct) = (memory::zeros(rows.len()), 0);
        for equal in sorted.chunk_by(|a, b| a.0 == b.0) {
            equal.iter().for_each(|&(_, row)| ranks[row as usize] = distinct as u32);
            distinct += 1;
        }
        let late = if layout.has_late_entry() { rows.clone() } else { 0..0 };
        let entry = |row: usize| (layout.first_time(row, times.start) as u32, row as u32);
        let mut entries = memory::collect(late.map(entry));
        entries.sort_unstable();
        Stratum { layout, times, rows, ranks, distinct, entries }
    }

    fn rank(&self, row: usize) -> usize {
        self.ranks[row - self.rows.start] as usize
    }

    fn entering(&self, time: usize) -> impl Iterator<Item = usize> + '_ {
        let first = self.entries.partition_point(|entry| (entry.0 as usize) < time);
        let own = self.entries[first..].iter().take_while(move |entry| entry.0 as usize == time);
        own.map(|entry| entry.1 as usize)
    }

    /// Each row's partners, and the pairs of events tied in time alone and in both.
    fn count(&self) -> (Vec<Partners>, [f64; 2]) {
        let (mut all, later) = parallel::both(|| self.earlier_events(), || self.survivors());
        for (own, more) in all.iter_mut().zip(later) {
            *own = [own[0] + more[0], own[1] + more[1], own[2] + more[2]];
        }
        (all, self.tied_times())
    }

    /// For each event, those who survive its time.
    fn survivors(&self) -> Vec<Partners> {
        let (layout, mut tree) = (self.layout, Tree::new(self.distinct));
        let mut partners: Vec<Partners> = memory::zeros(self.rows.len());
        for time in self.times.clone().rev() {
            let events = layout.events(time);
            let censored = events.end..layout.leavers(time..time + 1).end;
            censored.for_each(|row| tree.add(self.rank(row), layout.weight(row)));
            for row in events.clone() {
                partners[row - self.rows.start] = tree.split(self.rank(row));
            }
            events.for_each(|row| tree.add(self.rank(row), layout.weight(row)));
            self.entering(time).for_each(|row| tree.add(self.rank(row), -layout.weight(row)));
        }
        partners
    }

    /// For each row, the events at the times that it survives.
    fn earlier_events(&self) -> Vec<Partners> {
        let (layout, mut tree) = (self.layout, Tree::new(self.distinct));
        let mut partners: Vec<Partners> = memory::zeros(self.rows.len());
        let mut take = |tree: &Tree, row: usize, sign: f64| {
            let ([below, above, equal], own) =
                (tree.split(self.rank(row)), &mut partners[row - self.rows.start]);
            *own = [own[0] + sign * above, own[1] + sign * below, own[2] + sign * equal];
        };
        for time in self.times.clone() {
            let events = layout.events(time);
            self.entering(time).for_each(|row| take(&tree, row, -1.0));
            events.clone().for_each(|row| take(&tree, row, 1.0));
            events.clone().for_each(|row| tree.add(self.rank(row), layout.weight(row)));
            (events.end..layout.leavers(time..time + 1).end).for_each(|row| take(&tree, row, 1.0));
        }
        partners
    }

    fn tied_times(&self) -> [f64; 2] {
        let (mut by_rank, mut ties) = (memory::zeros::<f64>(self.distinct), [0.0; 2]);
        for events in self.times.clone().map(|time| self.layout.events(time)) {
            let mut total = 0.0;
            for row in events.clone() {
                let (weight, equal) = (self.layout.weight(row), &mut by_rank[self.rank(row)]);
                let fellows = (weight - weight / self.layout.people_in(row)) / 2.0;
                ties = [ties[0] + weight * (total - *equal), ties[1] + weight * (*equal + fellows)];
                (total, *equal) = (total + weight, *equal + weight);
            }
            events.for_each(|row| by_rank[self.rank(row)] = 0.0);
        }
        ties
    }
}

/// Weights by rank, in a Fenwick tree.
struct Tree {
    sums: Vec<f64>,
    at_rank: Vec<f64>,
    total: f64,
}

impl Tree {
    fn new(ranks: usize) -> Tree {
        Tree { sums: memory::zeros(ranks), at_rank: memory::zeros(ranks), total: 0.0 }
    }

    fn add(&mut self, rank: usize, weight: f64) {
        checkpoint();
        self.total += weight;
        self.at_rank[rank] += weight;
        let mut node = rank;
        while let Some(sum) = self.sums.get_mut(node) {
            *sum += weight;
            node |= node + 1;
        }
    }

    /// The weight below `rank`, above it, and at it.
    fn split(&self, rank: usize) -> [f64; 3] {
        let (mut below, mut end) = (0.0, rank);
        while end > 0 {
            below += self.sums[end - 1];
            end &= end - 1;
        }
        [below, self.total - below - self.at_rank[rank], self.at_rank[rank]]
    }
}
