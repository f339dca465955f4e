//! Sums over a range of times in logarithmic time. Where all hazards in a node are small, a short
//! power series stands for them.

use super::Measure;
use crate::estimators::Link;
use crate::numerics::linalg::{add_scaled, Matrix};
use std::ops::Range;

const LEAF: usize = 16;
const ORDER: usize = 9;
/// `exp(SMALL)^ORDER` is below the machine precision.
const SMALL: f64 = -4.3;

/// What is known of a sum over times: its value, and what its variance needs.
#[derive(Clone)]
pub struct Running {
    pub value: f64,
    /// The variance of the sum of the intercepts' own errors.
    pub own: f64,
    /// The sum of the derivative times each time's vector.
    pub vector: Vec<f64>,
}

impl Running {
    pub fn new(width: usize) -> Running {
        Running { value: 0.0, own: 0.0, vector: vec![0.0; width] }
    }
}

/// For each time: the intercept, and a row with its variance and then a vector. The rows may be
/// empty.
#[derive(Clone, Copy)]
pub struct Times<'a> {
    pub link: Link,
    pub measure: Measure,
    pub intercepts: &'a [f64],
    pub rows: &'a Matrix,
}

impl Times<'_> {
    /// Adds one time, and returns the derivative there.
    #[inline(always)]
    pub fn add(&self, running: &mut Running, time: usize, eta: f64) -> f64 {
        let (value, slope) = self.measure.at(self.link, self.intercepts[time] + eta);
        running.value += value;
        if let Some((variance, vector)) = self.rows.row(time).split_first() {
            running.own += slope * slope * variance;
            add_scaled(&mut running.vector, slope, vector);
        }
        slope
    }
}

pub struct Tree<'a> {
    times: Times<'a>,
    /// For each node, the largest intercept.
    tops: Vec<f64>,
    /// For each node and power k, the sum of `exp(k (intercept - top))` times (1, row).
    sums: Matrix,
    /// The series of the measure, of its derivative squared, and of its derivative.
    series: [[f64; 3]; ORDER],
}

impl<'a> Tree<'a> {
    pub fn new(times: Times<'a>) -> Tree<'a> {
        let leaves = times.intercepts.len().div_ceil(LEAF).next_power_of_two();
        let value = |k: usize| times.measure.coefficient(times.link, k);
        let slope = |k: usize| k as f64 * value(k);
        let series = std::array::from_fn(|i| {
            [value(i + 1), (1..=i).map(|k| slope(k) * slope(i + 1 - k)).sum(), slope(i + 1)]
        });
        let tops =
            crate::runtime::memory::collect(std::iter::repeat_n(f64::NEG_INFINITY, 2 * leaves));
        let sums = Matrix::zeros(2 * leaves, ORDER * (1 + times.rows.cols()));
        let mut tree = Tree { times, tops, sums, series };
        (0..times.intercepts.len().div_ceil(LEAF))
            .for_each(|leaf| tree.fill_leaf(leaves + leaf, leaf * LEAF));
        (1..leaves).rev().for_each(|node| tree.fill_parent(node));
        tree
    }

    fn fill_leaf(&mut self, node: usize, first: usize) {
        crate::runtime::checkpoint();
        let Times { intercepts, rows, .. } = self.times;
        let times = first..intercepts.len().min(first + LEAF);
        self.tops[node] =
            intercepts[times.clone()].iter().copied().fold(f64::NEG_INFINITY, f64::max);
        for time in times {
            let (step, mut factor) = ((intercepts[time] - self.tops[node]).exp(), 1.0);
            for sums in self.sums.row_mut(node).chunks_exact_mut(1 + rows.cols()) {
                factor *= step;
                sums[0] += factor;
                add_scaled(&mut sums[1..], factor, rows.row(time));
            }
        }
    }

    fn fill_parent(&mut self, node: usize) {
        let (width, stride) = (1 + self.times.rows.cols(), self.sums.cols());
        self.tops[node] = self.tops[2 * node].max(self.tops[2 * node + 1]);
        let (parents, children) = self.sums.values_mut().split_at_mut(2 * node * stride);
        for (child, terms) in (2 * node..2 * node + 2).zip(children.chunks_exact(stride)) {
            let (step, mut factor) = ((self.tops[child] - self.tops[node]).exp(), 1.0);
            let sums = parents[node * stride..][..stride].chunks_exact_mut(width);
            for (sums, terms) in sums.zip(terms.chunks_exact(width)).filter(|_| step > 0.0) {
                factor *= step;
                add_scaled(sums, factor, terms);
            }
        }
    }

    pub fn add(&self, running: &mut Running, times: Range<usize>, eta: f64) {
        let (first, end) = (times.start.div_ceil(LEAF), times.end / LEAF);
        if first >= end {
            return self.add_each(running, times, eta);
        }
        self.add_each(running, times.start..first * LEAF, eta);
        self.add_each(running, end * LEAF..times.end, eta);
        let (mut left, mut right) = (first + self.tops.len() / 2, end + self.tops.len() / 2);
        while left < right {
            if left % 2 == 1 {
                self.add_node(running, left, eta);
            }
            if right % 2 == 1 {
                self.add_node(running, right - 1, eta);
            }
            (left, right) = (left.div_ceil(2), right / 2);
        }
    }

    fn add_each(&self, running: &mut Running, times: Range<usize>, eta: f64) {
        let Times { link, measure, intercepts, rows } = self.times;
        if rows.cols() == 0 {
            running.value += measure.sum(link, &intercepts[times], eta);
            return;
        }
        for time in times {
            self.times.add(running, time, eta);
        }
    }

    fn add_node(&self, running: &mut Running, node: usize, eta: f64) {
        let leaves = self.tops.len() / 2;
        if self.tops[node] + eta < SMALL {
            self.add_series(running, node, eta);
        } else if node >= leaves {
            self.add_each(running, (node - leaves) * LEAF..(node - leaves + 1) * LEAF, eta);
        } else if running.value < f64::INFINITY {
            self.add_node(running, 2 * node, eta);
            self.add_node(running, 2 * node + 1, eta);
        }
    }

    fn add_series(&self, running: &mut Running, node: usize, eta: f64) {
        let (mu, mut factor) = (crate::numerics::simd::exp(self.tops[node] + eta), 1.0);
        let powers = self.sums.row(node).chunks_exact(1 + self.times.rows.cols());
        for (sums, [value, square, slope]) in powers.zip(self.series) {
            factor *= mu;
            running.value += factor * value * sums[0];
            if let [_, variance, vector @ ..] = sums {
                running.own += factor * square * variance;
                add_scaled(&mut running.vector, factor * slope, vector);
            }
            if factor < 1e-16 * mu * mu {
                break;
            }
        }
    }

    /// Hands over each of `times` whose intercept is above `limit`.
    pub fn above(&self, times: &Range<usize>, limit: f64, take: &mut impl FnMut(usize)) {
        self.search(1, 0..LEAF * self.tops.len() / 2, times, limit, take);
    }

    fn search(
        &self,
        node: usize,
        span: Range<usize>,
        times: &Range<usize>,
        limit: f64,
        take: &mut impl FnMut(usize),
    ) {
        let shared = span.start.max(times.start)..span.end.min(times.end);
        if shared.is_empty() || self.tops[node] <= limit {
            return;
        }
        if span.len() == LEAF {
            return shared.filter(|&time| self.times.intercepts[time] > limit).for_each(take);
        }
        let middle = span.start + span.len() / 2;
        self.search(2 * node, span.start..middle, times, limit, take);
        self.search(2 * node + 1, middle..span.end, times, limit, take);
    }
}
