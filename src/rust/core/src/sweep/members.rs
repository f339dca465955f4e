//! Passes over the members of one risk set, a cache-sized tile at a time.

use super::predictor::Predictor;
use crate::layout::rows::Rows;
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::numerics::simd::vectorised;
use crate::runtime::{memory, parallel};

pub const TILE: usize = 256;
const ONES: [f64; TILE] = [1.0; TILE];

/// Rows that are all at risk at one time, the events first.
#[derive(Clone, Copy)]
pub struct Members<'a> {
    at: &'a Predictor<'a>,
    pub rows: Rows<'a>,
    events: usize,
}

/// Up to [`TILE`] members, which are all events or all survivors.
pub struct Tile<'a> {
    pub at: &'a Predictor<'a>,
    pub rows: Rows<'a>,
    pub eta: &'a [f64],
    pub weights: &'a [f64],
    pub is_event: bool,
}

impl<'a> Members<'a> {
    /// Those of `rows` before `first_survivor` are the events.
    pub fn new(at: &'a Predictor, rows: Rows<'a>, first_survivor: usize) -> Members<'a> {
        Members { at, rows, events: rows.count_before(first_survivor) }
    }

    pub fn events(self) -> usize {
        self.events
    }

    pub fn survivors(self) -> Members<'a> {
        self.part(self.events..self.rows.len())
    }

    pub fn part(self, positions: std::ops::Range<usize>) -> Members<'a> {
        let events = self.events.clamp(positions.start, positions.end) - positions.start;
        Members { at: self.at, rows: self.rows.part(positions), events }
    }

    /// Visits the tiles in order, on this thread. Mark `visit` `#[inline(always)]`.
    pub fn for_each(self, mut visit: impl FnMut(&Tile)) {
        let (mut eta_room, mut weight_room) = (Vec::new(), Vec::new());
        let mut first = 0;
        while first < self.rows.len() {
            let is_event = first < self.events;
            let end = (first + TILE).min(if is_event { self.events } else { self.rows.len() });
            let rows = self.rows.part(first..end);
            let weights = match &self.at.layout.weights {
                Some(weights) => rows.of(weights, 1, &mut weight_room),
                None => &ONES[..rows.len()],
            };
            let tile = Tile {
                at: self.at,
                rows,
                eta: rows.of(&self.at.eta, 1, &mut eta_room),
                weights,
                is_event,
            };
            vectorised(
                #[inline(always)]
                || visit(&tile),
            );
            first = end;
        }
    }

    /// `task` on chunks of the members side by side, merged in order.
    pub fn reduce<T: Send>(
        self,
        task: impl Fn(Members) -> T + Sync,
        merge: impl Fn(T, T) -> T,
    ) -> T {
        parallel::reduce(self.rows.len(), |positions| task(self.part(positions)), merge)
    }

    /// `count` sums, to which `add` adds each tile's part. Mark it `#[inline(always)]`.
    pub fn sums(self, count: usize, add: impl Fn(&Tile, &mut [f64]) + Sync) -> Vec<f64> {
        let task = |part: Members| {
            let mut sums = memory::zeros(count);
            part.for_each(
                #[inline(always)]
                |tile| add(tile, &mut sums),
            );
            sums
        };
        self.reduce(task, add_vectors)
    }

    /// For each of `count` functions, the sum of weight * function * (1, x), as a row. `evaluate`
    /// writes the tile's values of one function after another. Mark it `#[inline(always)]`.
    pub fn moments(self, count: usize, evaluate: impl Fn(&Tile, &mut [f64]) + Sync) -> Matrix {
        self.moments_and_sums(
            count,
            0,
            #[inline(always)]
            |tile, values, _| evaluate(tile, values),
        )
        .0
    }

    /// The same for one function.
    pub fn moment(self, evaluate: impl Fn(&Tile, &mut [f64]) + Sync) -> Vec<f64> {
        self.moments(1, evaluate).into_values()
    }

    /// A value for each member, which starts as 0. Mark `evaluate` `#[inline(always)]`.
    pub fn values(self, evaluate: impl Fn(&Tile, &mut [f64]) + Sync) -> Vec<f64> {
        let mut values = memory::zeros(self.rows.len());
        parallel::fill(&mut values, parallel::CHUNK, |first, mut values| {
            self.part(first..first + values.len()).for_each(
                #[inline(always)]
                |tile| {
                    let (own, rest) = std::mem::take(&mut values).split_at_mut(tile.eta.len());
                    evaluate(tile, own);
                    values = rest;
                },
            );
        });
        values
    }

    /// [`Members::moments`] and [`Members::sums`] in one pass.
    pub fn moments_and_sums(
        self,
        moments: usize,
        sums: usize,
        evaluate: impl Fn(&Tile, &mut [f64], &mut [f64]) + Sync,
    ) -> (Matrix, Vec<f64>) {
        let layout = self.at.layout;
        let task = |part: Members| {
            let (mut total, mut sums) =
                (Matrix::zeros(moments, layout.width()), memory::zeros(sums));
            let (mut values, mut room) =
                (memory::zeros(moments * part.rows.len().min(TILE)), Vec::new());
            part.for_each(
                #[inline(always)]
                |tile| {
                    let values = &mut values[..moments * tile.eta.len()];
                    evaluate(tile, values, &mut sums);
                    if layout.weights.is_some() {
                        weigh(values, tile.weights);
                    }
                    layout.design.add_moments(&mut total, values, tile.rows, &mut room);
                },
            );
            (total, sums)
        };
        self.reduce(task, |(mut total, sums), (more, more_sums)| {
            total.add_scaled(1.0, &more);
            (total, add_vectors(sums, more_sums))
        })
    }
}

fn add_vectors(mut total: Vec<f64>, more: Vec<f64>) -> Vec<f64> {
    add_scaled(&mut total, 1.0, &more);
    total
}

#[inline(always)]
pub fn weigh(values: &mut [f64], weights: &[f64]) {
    for function in values.chunks_exact_mut(weights.len()) {
        function.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
    }
}
