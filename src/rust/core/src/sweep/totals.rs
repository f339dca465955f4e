//! Additions to the totals of a run of rows.

use super::sums::HEADER;
use super::tally::polynomial;
use super::Predictor;
use crate::layout::rows::Rows;
use crate::numerics::linalg::add_scaled;
use crate::numerics::simd::{lanes, vectorised};
use std::ops::Range;

/// The totals of consecutive rows.
pub struct Totals<'t> {
    values: &'t mut [f64],
    rows: Range<usize>,
    width: usize,
}

impl<'t> Totals<'t> {
    pub fn new(values: &'t mut [f64], first_row: usize, width: usize) -> Totals<'t> {
        Totals { rows: first_row..first_row + values.len() / width.max(1), values, width }
    }

    #[inline(always)]
    pub fn holds(&self, rows: Rows) -> bool {
        let is_here = |row: usize| self.rows.contains(&row);
        match rows {
            Rows::Run(start, end) => is_here(start) && is_here(end - 1),
            Rows::List(_) => rows.iter().all(is_here),
        }
    }

    /// Adds each row's value times `vector`.
    #[inline(always)]
    pub fn add_values(&mut self, rows: Rows, values: &[f64], vector: &[f64]) {
        if let (Rows::Run(start, _), &[factor]) = (rows, vector) {
            return add_scaled(&mut self.values[start - self.rows.start..], factor, values);
        }
        for (row, &value) in rows.iter().zip(values) {
            add_scaled(&mut self.values[(row - self.rows.start) * self.width..], value, vector);
        }
    }

    /// Adds `series`, taken at each row's risk, to those of `rows` that are here.
    #[inline(always)]
    pub fn add_series(&mut self, at: &Predictor, rows: Rows, series: &[f64]) {
        let here = self.rows.clone();
        let rows = match rows {
            Rows::Run(..) => rows.part(rows.count_before(here.start)..rows.count_before(here.end)),
            Rows::List(_) => rows,
        };
        let (level, terms) = (-series[0], &series[HEADER..]);
        if let (Rows::Run(start, end), 1, 4..) = (rows, self.width, terms.len()) {
            let totals = &mut self.values[start.max(here.start).min(here.end) - here.start..];
            return add_polynomials(totals, terms, (start..end).map(|row| at.risk(row, level)));
        }
        for row in rows.iter().filter(|row| here.contains(row)) {
            let (risk, mut power) = (at.risk(row, level), 1.0);
            if self.width == 1 {
                self.values[row - self.rows.start] += polynomial(terms, risk);
                continue;
            }
            let total = &mut self.values[(row - self.rows.start) * self.width..][..self.width];
            for vector in terms.chunks_exact(self.width) {
                power *= risk;
                add_scaled(total, power, vector);
            }
        }
    }
}

/// Takes several rows side by side, as each step of Horner's rule waits for the one before.
fn add_polynomials(
    totals: &mut [f64],
    terms: &[f64],
    mut risks: impl ExactSizeIterator<Item = f64>,
) {
    const LANES: usize = 16;
    let totals = &mut totals[..risks.len()];
    vectorised(
        #[inline(always)]
        || {
            for totals in totals.chunks_mut(LANES) {
                let r: [f64; LANES] = lanes(|_| risks.next().unwrap_or(0.0));
                let step = |sums: [f64; LANES], c: &f64| lanes(|k| (sums[k] + c) * r[k]);
                add_scaled(totals, 1.0, &terms.iter().rev().fold([0.0; LANES], step));
            }
        },
    );
}
