//! Adds to the rows' totals what the blocks could not, since other blocks held those rows.

use super::block::Outcome;
use super::scan::Table;
use super::sums::HEADER;
use super::tally::{polynomial, Rule};
use super::{Members, Predictor, Sweep, TILE};
use crate::layout::rows::Rows;
use crate::numerics::linalg::add_scaled;
use crate::runtime::parallel;
use std::ops::Range;

/// Rows in one piece of work when rules are applied.
const RULE_CHUNK: usize = 1024;

impl Sweep<'_> {
    /// `series` has each block's series for the rows that survive it whole.
    pub(super) fn spread_across(&self, series: &Table, atom_orders: &[usize], totals: &mut [f64]) {
        let (cover, mut summed) = (&self.at.layout.blocks.across, Vec::new());
        series.scatter(cover, series.shape(), |atom, series| {
            summed.push((atom, series[..HEADER + atom_orders[atom] * self.total_width].to_vec()));
        });
        let parts =
            || summed.iter().map(|(atom, series)| (cover.members(*atom), series.as_slice()));
        self.spread(parts, totals);
    }

    pub(super) fn spread_waiting(&self, outcomes: &[Outcome], totals: &mut [f64]) {
        let parts = || {
            outcomes.iter().flat_map(|outcome| {
                let cover = &self.at.layout.blocks.within[outcome.block];
                let atoms = outcome.waiting_atoms.iter().enumerate();
                atoms.map(|(k, &atom)| (cover.members(atom), outcome.waiting_series.at(k)))
            })
        };
        self.spread(parts, totals);
    }

    /// Each thread keeps to its own rows and takes the series in order.
    fn spread<'p, I>(&self, parts: impl Fn() -> I + Sync, totals: &mut [f64])
    where
        I: Iterator<Item = (Rows<'p>, &'p [f64])>,
    {
        let (width, share) =
            (self.total_width, self.at.layout.rows().div_ceil(parallel::threads()));
        if parts().next().is_none() {
            return;
        }
        parallel::fill(totals, share.max(parallel::CHUNK) * width, |first, values| {
            let mut totals = Totals::new(values, first / width, width);
            for (rows, series) in parts() {
                if rows.len() > TILE {
                    crate::runtime::checkpoint();
                }
                totals.add_series(self.at, rows, series);
            }
        });
    }

    /// Each piece of rows takes every rule in turn, so no two threads write to one row.
    pub(super) fn apply_rules(&self, outcomes: &[Outcome], totals: &mut [f64]) {
        let (layout, width) = (self.at.layout, self.total_width);
        let rules = outcomes.iter().flat_map(|outcome| &outcome.rules);
        let rules: Vec<_> = rules.map(|rule| (layout.candidates(rule.time), rule)).collect();
        let (Some((first, _)), Some((last, _))) = (rules.first(), rules.last()) else {
            return;
        };
        let totals = &mut totals[first.start * width..last.end * width];
        parallel::fill(totals, RULE_CHUNK * width, |offset, values| {
            let first_row = first.start + offset / width;
            let (end_row, mut list) = (first_row + values.len() / width, Vec::new());
            let mut totals = Totals::new(values, first_row, width);
            for (rows, rule) in &rules {
                let shared = rows.start.max(first_row)..rows.end.min(end_row);
                if !shared.is_empty() {
                    self.apply_rule(rule, shared, &mut list, &mut totals);
                }
            }
        });
    }

    fn apply_rule(
        &self,
        rule: &Rule,
        rows: Range<usize>,
        list: &mut Vec<u32>,
        totals: &mut Totals,
    ) {
        crate::runtime::checkpoint();
        let rows = self.at.layout.at_risk(rule.time, rows, list);
        let mut values = [0.0; TILE];
        Members::new(self.at, rows, self.at.layout.events(rule.time).end).for_each(
            #[inline(always)]
            |tile| {
                let values = &mut values[..tile.eta.len()];
                (rule.function)(tile, values);
                totals.add_values(tile.rows, values, &rule.vector);
            },
        );
    }
}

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
