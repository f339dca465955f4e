//! Where an estimator puts what each event time contributes.
//!
//! Sums over a risk set of `c * x x'` or `c * (x - m)` are never formed. The estimator says what
//! `c` is as a function of the row, and it is added to that row's *total* over all times.

use super::products::Products;
use super::scan::Table;
use super::strays::Strays;
use super::sums::HEADER;
use super::{Curve, RiskSet, Route, Tile};
use crate::numerics::linalg::add_scaled;
use crate::runtime::{memory, parallel};

/// The vector to pass when a row's total is a single number.
pub const SCALAR: &[f64] = &[1.0];

/// Writes a value for each row of a tile.
pub type RowFunction = Box<dyn Fn(&Tile, &mut [f64]) + Send + Sync>;

/// An addition to the totals of everyone at risk, which waits until no other thread holds them.
pub(super) struct Deferred {
    pub time: usize,
    pub vector: Vec<f64>,
    pub function: RowFunction,
}

pub struct Tally<'t> {
    pub(super) objective: f64,
    pub(super) score: Vec<f64>,
    pub(super) records: Vec<f64>,
    pub(super) deferred: Vec<Deferred>,
    pub(super) strays: Strays,
    /// What the current time's contributions are multiplied by.
    pub(super) factor: f64,
    /// Each time's series for its survivors' totals, laid out as power sums are. Levels are
    /// negated, since coefficients scale the other way.
    pub(super) series: Table,
    /// The current time's place in the block.
    pub(super) position: usize,
    /// The totals of the block's own rows that are wanted, from `first_row` on.
    pub(super) totals: &'t mut [f64],
    pub(super) first_row: usize,
    pub(super) products: Products,
    /// Lent to an estimator that would otherwise allocate at every time.
    pub room: Vec<f64>,
}

impl<'t> Tally<'t> {
    pub(super) fn new(
        width: usize,
        totals: &'t mut [f64],
        first_row: usize,
        series: Table,
    ) -> Self {
        Tally {
            objective: 0.0,
            score: vec![0.0; width],
            records: Vec::new(),
            deferred: Vec::new(),
            strays: Strays::default(),
            room: Vec::new(),
            factor: 1.0,
            series,
            position: 0,
            totals,
            first_row,
            products: Products::new(width),
        }
    }

    #[inline(always)]
    pub fn add_objective(&mut self, value: f64) {
        self.objective += self.factor * value;
    }

    #[inline(always)]
    pub fn add_score(&mut self, coefficient: f64, vector: &[f64]) {
        add_scaled(&mut self.score, self.factor * coefficient, vector);
    }

    /// Adds `coefficient * left * right'` to the matrix.
    #[inline(always)]
    pub fn add_outer(&mut self, coefficient: f64, left: &[f64], right: &[f64]) {
        self.products.add(self.factor * coefficient, left, right);
    }

    /// Adds the outer product of each vector in `lefts` with its fellow in `rights`.
    #[inline(always)]
    pub fn add_outers(&mut self, coefficient: f64, lefts: &[f64], rights: &[f64]) {
        let width = self.score.len();
        for (left, right) in lefts.chunks_exact(width).zip(rights.chunks_exact(width)) {
            self.add_outer(coefficient, left, right);
        }
    }

    /// Turns the matrix's `sum(c * x x')` into `sum(c * (x - centre)(x - centre)')`, given
    /// `moment = sum(c * (1, x))`.
    pub fn recentre(&mut self, moment: &[f64], centre: &[f64]) {
        let mut half = std::mem::take(&mut self.room);
        half.clear();
        half.extend(moment);
        add_scaled(&mut half, -moment[0] / 2.0, centre);
        self.add_outer(-1.0, &half, centre);
        self.add_outer(-1.0, centre, &half);
        self.room = half;
    }

    /// Keeps `values` for the current time. Every time must keep as many.
    pub fn record(&mut self, values: &[f64]) {
        memory::reserve(&mut self.records, values.len());
        self.records.extend_from_slice(values);
    }

    pub(super) fn record_score(&mut self) {
        memory::reserve(&mut self.records, self.score.len());
        self.records.extend_from_slice(&self.score);
        self.score.fill(0.0);
    }

    /// Adds `value(row) * vector` to each event's total.
    #[inline(always)]
    pub fn add_events(
        &mut self,
        set: &RiskSet,
        vector: &[f64],
        value: impl Fn(usize) -> f64 + Sync,
    ) {
        let (rows, width, factor) = (set.at.layout.events(set.time), vector.len(), self.factor);
        let (first, len) = (self.first_row, self.totals.len());
        let place = |row: usize| (row.saturating_sub(first) * width).min(len);
        let totals = &mut self.totals[place(rows.start)..place(rows.end)];
        let rows = rows.start.max(first)..rows.end;
        if rows.len() == 1 {
            return add_scaled(totals, factor * value(rows.start), vector);
        }
        parallel::fill(totals, parallel::CHUNK * width, |first, totals| {
            for (row, total) in (rows.start + first / width..).zip(totals.chunks_exact_mut(width)) {
                add_scaled(total, factor * value(row), vector);
            }
        });
    }

    /// The same, with values that `evaluate` writes for a tile. Mark it `#[inline(always)]`.
    pub fn add_event_tiles(
        &mut self,
        set: &RiskSet,
        vector: &[f64],
        evaluate: impl Fn(&Tile, &mut [f64]) + Sync,
    ) {
        self.add_event_values(set, vector, &set.event_members().values(evaluate));
    }

    /// The same, with a value for each event.
    #[inline(always)]
    pub fn add_event_values(&mut self, set: &RiskSet, vector: &[f64], values: &[f64]) {
        let first = set.at.layout.events(set.time).start;
        self.add_events(set, vector, |row| values[row - first]);
    }

    /// Adds `value * vector` to the total of one row. For a few rows only.
    #[inline(always)]
    pub fn add_row(&mut self, row: usize, vector: &[f64], value: f64) {
        let start = row.checked_sub(self.first_row).map(|own| own * vector.len());
        match start.filter(|&start| start < self.totals.len()) {
            Some(start) => add_scaled(&mut self.totals[start..], self.factor * value, vector),
            None => self.strays.add(row, self.factor * value, vector),
        }
    }

    /// Adds `coefficient * r^k * vector` to each light survivor's total, where `r` is relative to
    /// those rows' own level.
    #[inline(always)]
    fn add_power(&mut self, set: &RiskSet, vector: &[f64], k: usize, coefficient: f64) {
        if !set.light_survivors().is_empty() {
            let series = self.series.at_mut(self.position);
            series[0] = -set.light_survivors().level();
            let terms = &mut series[HEADER + (k - 1) * vector.len()..][..vector.len()];
            add_scaled(terms, self.factor * coefficient, vector);
        }
    }

    /// Adds `value(row) * vector` to each dominant survivor's total.
    #[inline(always)]
    fn add_dominant(&mut self, set: &RiskSet, vector: &[f64], value: impl Fn(usize) -> f64) {
        if let Some(dominant) = set.dominant() {
            dominant.survivors().rows.iter().for_each(|row| self.add_row(row, vector, value(row)));
        }
    }

    /// Adds `(c[0] * r + c[1] * r^2 + ..) * vector` to the total of everyone at risk, where `r`
    /// is relative to the whole set's level.
    #[inline(always)]
    pub fn add_polynomial(&mut self, set: &RiskSet, vector: &[f64], c: &[f64]) {
        let level = set.whole.level();
        self.add_events(set, vector, |row| polynomial(c, set.at.risk(row, level)));
        self.add_survivor_polynomial(set, vector, c);
    }

    /// The survivors' part of [`Tally::add_polynomial`].
    #[inline(always)]
    pub fn add_survivor_polynomial(&mut self, set: &RiskSet, vector: &[f64], c: &[f64]) {
        let level = set.whole.level();
        self.add_light_polynomial(set, vector, c, level);
        self.add_dominant(set, vector, |row| polynomial(c, set.at.risk(row, level)));
    }

    /// The light survivors' part, with `r` relative to `level`.
    #[inline(always)]
    pub fn add_light_polynomial(&mut self, set: &RiskSet, vector: &[f64], c: &[f64], level: f64) {
        let (step, mut factor) = (set.light_survivors().factor_to(level), 1.0);
        for (k, coefficient) in c.iter().enumerate() {
            factor *= step;
            self.add_power(set, vector, k + 1, factor * coefficient);
        }
    }

    /// Adds `curve * vector` to each survivor's total, by the set's route.
    pub fn add_curve(&mut self, set: &RiskSet, vector: &[f64], curve: Curve, shift: f64) {
        if set.route != Route::Direct || curve == Curve::Identity {
            set.series(curve, shift).for_each(|(k, c)| self.add_power(set, vector, k, c));
            return self.add_dominant(set, vector, |row| curve.at(set.at.eta[row] + shift));
        }
        self.add_members(
            set,
            vector,
            #[inline(always)]
            move |tile, values| match tile.is_event {
                true => values.fill(0.0),
                false => curve.fill(tile.eta, shift, values),
            },
        );
    }

    /// Adds what `function` writes, times `vector`, to the total of everyone at risk. Mark it
    /// `#[inline(always)]`.
    pub fn add_members(
        &mut self,
        set: &RiskSet,
        vector: &[f64],
        function: impl Fn(&Tile, &mut [f64]) + Send + Sync + 'static,
    ) {
        let vector = vector.iter().map(|value| self.factor * value).collect();
        let function: RowFunction = Box::new(move |tile, values| {
            crate::numerics::simd::vectorised(
                #[inline(always)]
                || function(tile, values),
            )
        });
        self.deferred.push(Deferred { time: set.time, vector, function });
    }
}

/// `c[0] * r + c[1] * r^2 + ..`
#[inline(always)]
pub fn polynomial(c: &[f64], r: f64) -> f64 {
    c.iter().rev().fold(0.0, |sum, coefficient| (sum + coefficient) * r)
}
