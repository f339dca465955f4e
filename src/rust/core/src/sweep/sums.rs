//! Power sums of the risk: for k = 1, 2, .., the sum over rows of weight * r^k * (1, x).
//!
//! They are kept in a plain slice: the level that r is relative to, the largest linear
//! predictor, and then a vector for each power.

use super::predictor::{level_of, Predictor};
use crate::layout::rows::Rows;
use crate::numerics::linalg::{add_scaled, scale, set_scaled};
use crate::numerics::simd::{at_least, vectorised};
use crate::runtime::parallel;

pub const HEADER: usize = 2;

#[derive(Clone, Copy)]
pub struct Sums<'a> {
    data: &'a [f64],
    width: usize,
}

impl<'a> Sums<'a> {
    pub fn new(data: &'a [f64], width: usize) -> Sums<'a> {
        Sums { data, width }
    }

    #[inline(always)]
    pub fn level(self) -> f64 {
        self.data[0]
    }

    /// The largest linear predictor.
    pub fn top(self) -> f64 {
        self.data[1]
    }

    pub fn is_empty(self) -> bool {
        self.level() == f64::NEG_INFINITY
    }

    #[inline(always)]
    pub fn power(self, k: usize) -> &'a [f64] {
        &self.data[HEADER + (k - 1) * self.width..][..self.width]
    }

    /// The vectors of the powers from `k` on, one after another.
    #[inline(always)]
    pub fn powers_from(self, k: usize) -> &'a [f64] {
        &self.data[HEADER + (k - 1) * self.width..]
    }

    pub(super) fn first_order(self) -> &'a [f64] {
        &self.data[..HEADER + self.width]
    }

    /// The sum of the risks, relative to the level.
    #[inline(always)]
    pub fn total(self) -> f64 {
        self.data[HEADER]
    }

    /// The logarithm of the sum of `exp(eta)`.
    #[inline(always)]
    pub fn log_total(self) -> f64 {
        self.level() + self.total().ln()
    }

    /// The mean of (1, x), weighted by risk.
    pub fn mean(self) -> Vec<f64> {
        self.power(1).iter().map(|sum| sum / self.total()).collect()
    }

    /// What turns these risks into risks relative to a higher level.
    #[inline(always)]
    pub fn factor_to(self, level: f64) -> f64 {
        match self.level() == level {
            true => 1.0,
            false => (self.level() - level).exp(),
        }
    }
}

pub fn empty(order: usize, width: usize) -> Vec<f64> {
    let mut data = vec![0.0; HEADER + order * width];
    data[..HEADER].fill(f64::NEG_INFINITY);
    data
}

#[inline(always)]
pub fn clear(data: &mut [f64]) {
    data[..HEADER].fill(f64::NEG_INFINITY);
    data[HEADER..].fill(0.0);
}

/// Adds `from` to `into`, as far as both have powers.
#[inline(always)]
pub fn merge(into: &mut [f64], from: &[f64], width: usize) {
    if from[0] > into[0] {
        raise_level(into, from[0], width);
    }
    if from[0] == into[0] {
        add_scaled(&mut into[HEADER..], 1.0, &from[HEADER..]);
    } else if from[0] > f64::NEG_INFINITY {
        let (step, mut factor) = ((from[0] - into[0]).exp(), 1.0);
        for (sums, terms) in into[HEADER..].chunks_mut(width).zip(from[HEADER..].chunks(width)) {
            factor *= step;
            add_scaled(sums, factor, terms);
        }
    }
    into[1] = at_least(into[1], from[1]);
}

/// Sets `sums` to those of `first` and `second` together.
#[inline(always)]
pub fn set_merged(sums: &mut [f64], first: &[f64], second: &[f64], width: usize) {
    (sums[0], sums[1]) = (first[0], first[1]);
    set_scaled(&mut sums[HEADER..], 1.0, &first[HEADER..]);
    merge(sums, second, width);
}

/// Sets `cases` and `sums` for a lone event, and returns what [`sum_cases`] would.
#[inline(always)]
pub fn set_case(cases: &mut [f64], sums: &mut [f64], at: &Predictor, row: usize) -> f64 {
    let (eta, mut factor) = (at.eta[row], at.layout.weight(row));
    let Some(x) = plain_row(at, row, cases.len()) else {
        clear(sums);
        add_by_powers(sums, cases.len(), at, Rows::Run(row, row + 1));
        return sum_cases(cases, at, Rows::Run(row, row + 1));
    };
    let weight = factor * at.layout.amount(row);
    set_scaled(cases, weight, x);
    (sums[0], sums[1]) = (level_of(eta), eta);
    let (risk, mut rest) = (at.risk(row, sums[0]), &mut sums[HEADER..]);
    while let Some((power, higher)) = rest.split_at_mut_checked(x.len()) {
        factor *= risk;
        set_scaled(power, factor, x);
        rest = higher;
    }
    weight * eta
}

#[inline(always)]
fn raise_level(data: &mut [f64], level: f64, width: usize) {
    if data[0] > f64::NEG_INFINITY {
        let (step, mut factor) = ((data[0] - level).exp(), 1.0);
        for sums in data[HEADER..].chunks_mut(width) {
            factor *= step;
            scale(sums, factor);
        }
    }
    data[0] = level;
}

/// A row as a slice, if it is stored so. A `width` of 1 leaves the covariates out.
#[inline(always)]
fn plain_row<'a>(at: &'a Predictor, row: usize, width: usize) -> Option<&'a [f64]> {
    match width {
        1 => Some(&[1.0]),
        _ => at.layout.design.plain().map(|values| &values[row * width..][..width]),
    }
}

/// Adds `rows`. A `width` of 1 leaves the covariates out.
#[inline(always)]
pub fn add_rows(data: &mut [f64], width: usize, at: &Predictor, rows: Rows) {
    match rows.len() {
        0..8 => add_each(data, width, at, rows),
        _ => add_many(data, width, at, rows),
    }
}

fn add_many(data: &mut [f64], width: usize, at: &Predictor, rows: Rows) {
    if rows.len() <= parallel::CHUNK {
        if let Rows::List(list) = rows {
            at.fetch(list, width > 1);
        }
        return vectorised(
            #[inline(always)]
            || add_each(data, width, at, rows),
        );
    }
    let order = (data.len() - HEADER) / width;
    let parts = parallel::map_ranges(rows.len(), parallel::CHUNK, |positions| {
        let mut part = empty(order, width);
        add_many(&mut part, width, at, rows.part(positions));
        part
    });
    parts.iter().for_each(|part| merge(data, part, width));
}

#[inline(always)]
fn add_each(data: &mut [f64], width: usize, at: &Predictor, rows: Rows) {
    let has_many_terms = data.len() > HEADER + 2 * width && rows.len() > 2;
    if width > 1 && (has_many_terms || at.layout.design.plain().is_none()) {
        return add_by_powers(data, width, at, rows);
    }
    for row in rows.iter() {
        admit(data, at.eta[row], width);
        let (risk, mut factor) = (at.risk(row, data[0]), at.layout.weight(row));
        let x = plain_row(at, row, width).unwrap_or_default();
        let mut rest = &mut data[HEADER..];
        while let Some((sums, higher)) = rest.split_at_mut_checked(width) {
            factor *= risk;
            add_scaled(sums, factor, x);
            rest = higher;
        }
    }
}

/// Raises the level and the largest linear predictor to suit a row.
#[inline(always)]
fn admit(data: &mut [f64], eta: f64, width: usize) {
    if eta > data[1] {
        data[1] = eta;
        if level_of(eta) > data[0] {
            raise_level(data, level_of(eta), width);
        }
    }
}

/// Takes a tile of rows for one power after another, so that a sum stays in registers.
fn add_by_powers(data: &mut [f64], width: usize, at: &Predictor, rows: Rows) {
    const TILE: usize = 64;
    let (mut risks, mut factors) = ([0.0; TILE], [0.0; TILE]);
    for first in (0..rows.len()).step_by(TILE) {
        let rows = rows.part(first..rows.len().min(first + TILE));
        rows.iter().for_each(|row| admit(data, at.eta[row], width));
        for (k, row) in rows.iter().enumerate() {
            (risks[k], factors[k]) = (at.risk(row, data[0]), at.layout.weight(row));
        }
        let (risks, factors) = (&risks[..rows.len()], &mut factors[..rows.len()]);
        vectorised(
            #[inline(always)]
            || {
                for sums in data[HEADER..].chunks_exact_mut(width) {
                    factors.iter_mut().zip(risks).for_each(|(factor, risk)| *factor *= risk);
                    at.layout.design.add_rows(sums, factors, rows);
                }
            },
        );
    }
}

/// Sets `cases` to the sum of weight * outcome * (1, x), and returns the like sum of `eta`.
#[inline(always)]
pub fn sum_cases(cases: &mut [f64], at: &Predictor, rows: Rows) -> f64 {
    cases.fill(0.0);
    if rows.len() > parallel::CHUNK {
        return sum_many_cases(cases, at, rows);
    }
    let mut total = 0.0;
    for row in rows.iter() {
        let weight = at.layout.weight(row) * at.layout.amount(row);
        match plain_row(at, row, cases.len()) {
            Some(x) => add_scaled(cases, weight, x),
            None => at.layout.design.add_row(cases, weight, row),
        }
        total += weight * at.eta[row];
    }
    total
}

#[inline(never)]
fn sum_many_cases(cases: &mut [f64], at: &Predictor, rows: Rows) -> f64 {
    let parts = parallel::map_ranges(rows.len(), parallel::CHUNK, |positions| {
        let mut part = vec![0.0; cases.len()];
        (sum_cases(&mut part, at, rows.part(positions)), part)
    });
    parts.iter().for_each(|(_, part)| add_scaled(cases, 1.0, part));
    parts.iter().map(|(total, _)| total).sum()
}
