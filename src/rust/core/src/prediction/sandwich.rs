//! The sandwich variance of many sums of intercepts, in one pass over the rows at risk.
//!
//! For a block of times, `A` has each cluster's influence on the intercepts, `K` each curve's
//! slopes, and `S` each cluster's influence on each curve so far. The block adds `A K` to `S`, and
//! what that does to the sums of squares follows from `A'S` and `A'A`: three matrix products.

use super::linearised::Linearised;
use super::robust::Influence;
use super::timeline::Timeline;
use crate::model::Clusters;
use crate::numerics::linalg::{dot, Matrix};
use crate::runtime::{memory, parallel};
use faer::MatRef;

/// Times in a block, and clusters in a piece of work.
const BLOCK: usize = 16;
const LANES: usize = 256;
/// The numbers in `S`, and its columns.
const MOST_SUMS: usize = 1 << 24;
const MOST_CURVES: usize = 256;

pub struct Sandwich<'a> {
    timeline: &'a Timeline<'a>,
    /// Each cluster's lane. They follow the layout's rows, so that those at risk lie together.
    lanes: Vec<u32>,
    pieces: Vec<Piece>,
    /// The pieces that have influences in the current block.
    touched: Vec<usize>,
}

/// `A'` and `S` for some clusters. Each is empty until it is needed.
#[derive(Default)]
struct Piece {
    influences: Vec<f64>,
    sums: Matrix,
    is_touched: bool,
}

/// How far a curve has got, and what each step so far added to its variance.
struct Cursor<'c> {
    curve: &'c Linearised,
    added: Vec<f64>,
    /// It goes no further in this pass than this step, where its times turn back.
    end: usize,
}

impl Cursor<'_> {
    fn next_time(&self) -> Option<usize> {
        self.curve.times[..self.end].get(self.added.len()).map(|&time| time as usize)
    }

    /// Its steps before the time `end`, as times and slopes.
    fn steps_before(&self, end: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let steps = (self.added.len()..self.end)
            .map(|k| (self.curve.times[k] as usize, self.curve.by_intercept[k]));
        steps.take_while(move |step| step.0 < end)
    }

    /// Returns whether any steps are left.
    fn start_pass(&mut self) -> bool {
        let rest = &self.curve.times[self.end..];
        self.end += rest.chunk_by(|a, b| a < b).next().map_or(0, <[u32]>::len);
        !rest.is_empty()
    }
}

impl<'a> Sandwich<'a> {
    pub fn new(timeline: &'a Timeline, clusters: Clusters) -> Sandwich<'a> {
        let (base, mut used) = (timeline.model.data.base(), 0);
        let mut lanes = memory::collect(std::iter::repeat_n(u32::MAX, clusters.count));
        for row in 0..base.rows() {
            let lane = &mut lanes[clusters.of(base, row)];
            if *lane == u32::MAX {
                (*lane, used) = (used, used + 1);
            }
        }
        let pieces =
            memory::collect((0..(used as usize).div_ceil(LANES)).map(|_| Piece::default()));
        Sandwich { timeline, lanes, pieces, touched: Vec::new() }
    }

    pub fn most_curves(&self) -> usize {
        (MOST_SUMS / (LANES * self.pieces.len()).max(1)).clamp(1, MOST_CURVES)
    }

    /// For each curve, what each step adds to its variance.
    pub fn increments<'c>(&mut self, curves: &'c [Linearised]) -> Vec<Vec<f64>> {
        let start = |curve: &'c Linearised| Cursor {
            curve,
            added: memory::with_capacity(curve.times.len()),
            end: 0,
        };
        let mut cursors: Vec<Cursor> = curves.iter().map(start).collect();
        self.pieces.iter_mut().for_each(|piece| piece.sums = Matrix::default());
        while cursors.iter_mut().fold(false, |any, cursor| cursor.start_pass() | any) {
            self.timeline.for_each_influence(|influence, first| {
                let end = first + influence.at.layout.times.len();
                while let Some(time) =
                    cursors.iter().filter_map(Cursor::next_time).min().filter(|&t| t < end)
                {
                    let times = time..end.min(time + BLOCK);
                    self.gather(influence, times.start - first..times.end - first);
                    self.advance(&mut cursors, times);
                }
            });
        }
        cursors.into_iter().map(|cursor| cursor.added).collect()
    }

    /// Sums each cluster's influences on the intercepts times `slopes`, which has a row for each
    /// time. [`Sandwich::of`] then has the results.
    pub fn sum(&mut self, slopes: &Matrix) {
        self.pieces.iter_mut().for_each(|piece| piece.sums = Matrix::default());
        self.timeline.for_each_influence(|influence, first| {
            let count = influence.at.layout.times.len();
            for times in (0..count).step_by(BLOCK).map(|time| time..count.min(time + BLOCK)) {
                let block =
                    Matrix::from_fn(slopes.cols(), BLOCK, |curve, k| match k < times.len() {
                        true => slopes[(first + times.start + k, curve)],
                        false => 0.0,
                    });
                if block.values().iter().any(|&slope| slope != 0.0) {
                    self.gather(influence, times);
                    self.multiply(&block, false);
                }
            }
        });
    }

    /// None for a cluster that has no influence.
    pub fn of(&self, cluster: usize) -> Option<&[f64]> {
        let lane = self.lanes[cluster] as usize;
        let sums = &self.pieces.get(lane / LANES)?.sums;
        (sums.rows() > 0).then(|| sums.row(lane % LANES))
    }

    fn gather(&mut self, influence: Influence, times: std::ops::Range<usize>) {
        let mut list = Vec::new();
        for (k, time) in times.enumerate() {
            influence.for_each(time, &mut list, |cluster, value| {
                let lane = self.lanes[cluster] as usize;
                let piece = &mut self.pieces[lane / LANES];
                if !piece.is_touched {
                    (piece.is_touched, piece.influences) = (true, memory::zeros(BLOCK * LANES));
                    self.touched.push(lane / LANES);
                }
                piece.influences[k * LANES + lane % LANES] += value;
            });
        }
    }

    fn advance(&mut self, cursors: &mut [Cursor], times: std::ops::Range<usize>) {
        let mut slopes = Matrix::zeros(cursors.len(), BLOCK);
        for (curve, cursor) in cursors.iter().enumerate() {
            cursor
                .steps_before(times.end)
                .for_each(|(time, k)| slopes[(curve, time - times.start)] = k);
        }
        let (cross, squares) = self.multiply(&slopes, true);
        for (curve, cursor) in cursors.iter_mut().enumerate() {
            let increment = |(time, slope): (usize, f64)| {
                let k = time - times.start;
                let before = cross[(k, curve)] + dot(&squares.row(k)[..k], slopes.row(curve));
                slope * (2.0 * before + slope * squares[(k, k)])
            };
            let added: Vec<f64> = cursor.steps_before(times.end).map(increment).collect();
            cursor.added.extend(added);
        }
    }

    /// Returns `A'S` and `A'A` if they are `wanted`, and then moves `S` on. `slopes` is `K'`.
    fn multiply(&mut self, slopes: &Matrix, wanted: bool) -> (Matrix, Matrix) {
        let take = |&k: &usize| std::mem::take(&mut self.pieces[k]);
        let products = parallel::map_items(self.touched.iter().map(take).collect(), |piece| {
            let a = MatRef::from_column_major_slice(&piece.influences, LANES, BLOCK);
            let mut sums = if piece.sums.rows() > 0 {
                piece.sums
            } else {
                Matrix::zeros(LANES, slopes.rows())
            };
            let (mut cross, mut squares) =
                (Matrix::zeros(BLOCK, slopes.rows()), Matrix::square(BLOCK));
            if wanted {
                cross.add_cross(a, sums.view());
                squares.add_cross(a, a);
            }
            sums.add_cross(a.transpose(), slopes.view().transpose());
            (sums, cross, squares)
        });
        let mut totals = (Matrix::zeros(BLOCK, slopes.rows()), Matrix::square(BLOCK));
        for (k, (sums, cross, squares)) in self.touched.drain(..).zip(products) {
            self.pieces[k].sums = sums;
            totals.0.add_scaled(1.0, &cross);
            totals.1.add_scaled(1.0, &squares);
        }
        totals
    }
}
