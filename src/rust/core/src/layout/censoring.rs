//! The weights of a subdistribution hazard. Berger, Schmid, Welchowski, Schmitz-Valckenberg and
//! Beyersmann (2020), Subdistribution hazard models for competing risks in discrete time.
//!
//! A row that failed from another cause at `T` has the weight `G(t-) / G(T-)` at a later time `t`.
//! `G` is the product of `1 - rate`, and the rate is the share censored of those left after a
//! time's events. With `q_s` the influence after `s` of rows that had failed by then:
//!
//! ```text
//! a row's influence through G   -sum over s of q_s (censored at s - rate_s left at s) / going on
//! ```

use super::groups::{for_each_index, Groups};
use super::Input;
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::memory;
use std::ops::Range;

/// A *point* is a time at which follow-up ends, in one group.
#[derive(Clone)]
pub struct Censoring {
    /// For each row of the input.
    point_of: Vec<u32>,
    weights: Option<Vec<f64>>,
    is_censored: Vec<bool>,
    points: Vec<Point>,
}

#[derive(Clone, Copy, Default)]
struct Point {
    is_first: bool,
    censored: f64,
    /// The weight that ends here, and the weight that ends later.
    ending: f64,
    going_on: f64,
    /// `G` just before it.
    before: f64,
}

impl Censoring {
    /// `stops` are ranks below `ranks`.
    pub fn new(
        input: &Input,
        stops: &[u32],
        ranks: usize,
        rivals: &[i32],
        is_pooled: bool,
    ) -> Self {
        let strata = input.strata.filter(|_| !is_pooled);
        let group = |row: u32| strata.map_or(0, |codes| codes[row as usize] as usize - 1);
        let groups = strata.and_then(|codes| codes.iter().max()).map_or(1, |&n| n as usize);
        let by_time = Groups::of_rows(stops, ranks).items;
        let sorted = Groups::new(stops.len(), groups, |k| (group(by_time[k]), by_time[k])).items;
        let has_failed = input.outcome.iter().zip(rivals);
        let mut found = Censoring {
            point_of: memory::zeros(stops.len()),
            weights: input.weights.map(|weights| memory::collect(weights.iter().copied())),
            is_censored: memory::collect(has_failed.map(|(&y, &rival)| y == 0.0 && rival == 0)),
            points: Vec::new(),
        };
        for_each_index(sorted.len(), |k| {
            let is_first = k == 0 || group(sorted[k]) != group(sorted[k - 1]);
            if is_first || stops[sorted[k] as usize] != stops[sorted[k - 1] as usize] {
                memory::reserve(&mut found.points, 1);
                found.points.push(Point { is_first, ..Point::default() });
            }
            found.count(sorted[k] as usize);
        });
        found.points.chunk_by_mut(|_, next| !next.is_first).for_each(multiply_out);
        found
    }

    fn weight(&self, source: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[source])
    }

    /// Puts a row in the latest point.
    fn count(&mut self, source: usize) {
        let (at, weight) = (self.points.len() - 1, self.weight(source));
        self.point_of[source] = at as u32;
        self.points[at].ending += weight;
        self.points[at].censored += weight * f64::from(self.is_censored[source]);
    }

    pub fn points(&self) -> usize {
        self.points.len()
    }

    /// The point at which a row of the input ends.
    pub fn point_of(&self, source: u32) -> usize {
        self.point_of[source as usize] as usize
    }

    /// `G` just before that.
    pub fn before(&self, source: u32) -> f64 {
        self.points[self.point_of(source)].before
    }

    /// Hands over each row of the input, its weight, and its influence through `G`. `changes` has
    /// the change in `q` at each point.
    pub fn influences(&self, mut changes: Matrix, take: &mut dyn FnMut(usize, f64, &[f64])) {
        let mut earlier = Matrix::zeros(changes.rows(), changes.cols());
        let (mut q, mut sum) = (vec![0.0; changes.cols()], vec![0.0; changes.cols()]);
        for_each_index(self.points.len(), |at| {
            let Point { is_first, censored, going_on, .. } = self.points[at];
            if is_first {
                q.fill(0.0);
                sum.fill(0.0);
            }
            add_scaled(&mut q, 1.0, changes.row(at));
            earlier.row_mut(at).copy_from_slice(&sum);
            // The row now becomes the influence of those who are censored here.
            changes.row_mut(at).copy_from_slice(&sum);
            if going_on > 0.0 {
                add_scaled(changes.row_mut(at), -(censored + going_on).recip(), &q);
                add_scaled(&mut sum, censored / (censored + going_on) / going_on, &q);
            }
        });
        for_each_index(self.point_of.len(), |source| {
            let table = if self.is_censored[source] { &changes } else { &earlier };
            if self.weight(source) > 0.0 {
                take(source, self.weight(source), table.row(self.point_of[source] as usize));
            }
        });
    }
}

fn multiply_out(points: &mut [Point]) {
    let mut later = 0.0;
    for point in points.iter_mut().rev() {
        (point.going_on, later) = (later, later + point.ending);
    }
    let mut chance = 1.0;
    for point in points {
        point.before = chance;
        if point.censored > 0.0 {
            chance *= point.going_on / (point.censored + point.going_on);
        }
    }
}

/// A row's weight at a time is multiplied by `by_row * by_time`, if that is below 1.
#[derive(Clone)]
pub struct Fading {
    /// `1 / G(T-)`; infinite for a row that has no rival event.
    pub by_row: Vec<f64>,
    /// `G(t-)`.
    pub by_time: Vec<f64>,
}

impl Fading {
    #[inline(always)]
    pub fn factor(&self, row: usize, time: usize) -> f64 {
        (self.by_row[row] * self.by_time[time]).min(1.0)
    }

    /// The first of `times` at which a row's weight has faded, or their end.
    pub fn first_faded(&self, row: usize, times: Range<usize>) -> usize {
        match self.by_row[row] {
            f64::INFINITY => times.end,
            own => times.start + self.by_time[times].partition_point(|&at| own * at >= 1.0),
        }
    }

    pub fn select(&self, rows: &[u32], times: Range<usize>) -> Fading {
        let by_row = memory::collect(rows.iter().map(|&row| self.by_row[row as usize]));
        Fading { by_row, by_time: self.by_time[times].to_vec() }
    }
}
