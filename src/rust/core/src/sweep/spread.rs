//! Adds to the rows' totals what the blocks could not, since other blocks held those rows.

use super::block::Outcome;
use super::scan::Table;
use super::sums::HEADER;
use super::tally::Deferred;
use super::totals::Totals;
use super::{Members, Sweep, TILE};
use crate::layout::rows::Rows;
use crate::runtime::parallel;
use std::ops::Range;

/// Rows in one piece of work when deferred additions are made.
const DEFERRED_CHUNK: usize = 1024;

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
        for &(row, value) in outcomes.iter().flat_map(|outcome| &outcome.waiting_values) {
            if let Some(total) = totals.get_mut((row as usize).wrapping_sub(self.window[0])) {
                *total += value;
            }
        }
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
            (self.total_width, (self.window[1] - self.window[0]).div_ceil(parallel::threads()));
        if width == 0 || parts().next().is_none() {
            return;
        }
        parallel::fill(totals, share.max(parallel::CHUNK) * width, |first, values| {
            let mut totals = Totals::new(values, self.window[0] + first / width, width);
            for (rows, series) in parts() {
                if rows.len() > TILE {
                    crate::runtime::checkpoint();
                }
                totals.add_series(self.light, rows, series);
            }
        });
    }

    /// Each piece of rows takes every addition in turn, so no two threads write to one row.
    pub(super) fn apply_all_deferred(&self, outcomes: &[Outcome], totals: &mut [f64]) {
        let (layout, width) = (self.at.layout, self.total_width);
        let deferred = outcomes.iter().flat_map(|outcome| &outcome.deferred);
        let deferred: Vec<_> = deferred
            .map(|addition| (self.in_window(layout.candidates(addition.time)), addition))
            .collect();
        let (Some((first, _)), Some((last, _))) = (deferred.first(), deferred.last()) else {
            return;
        };
        let totals = &mut totals
            [(first.start - self.window[0]) * width..(last.end - self.window[0]) * width];
        parallel::fill(totals, DEFERRED_CHUNK * width, |offset, values| {
            let first_row = first.start + offset / width;
            let (end_row, mut list) = (first_row + values.len() / width, Vec::new());
            let mut totals = Totals::new(values, first_row, width);
            for (rows, addition) in &deferred {
                let shared = rows.start.max(first_row)..rows.end.min(end_row);
                if !shared.is_empty() {
                    self.apply_deferred(addition, shared, &mut list, &mut totals);
                }
            }
        });
    }

    fn apply_deferred(
        &self,
        addition: &Deferred,
        rows: Range<usize>,
        list: &mut Vec<u32>,
        totals: &mut Totals,
    ) {
        crate::runtime::checkpoint();
        let rows = self.at.layout.at_risk(addition.time, rows, list);
        let mut values = [0.0; TILE];
        Members::new(self.at, rows, self.at.layout.events(addition.time).end).for_each(
            #[inline(always)]
            |tile| {
                let values = &mut values[..tile.eta.len()];
                (addition.function)(tile, values);
                totals.add_values(tile.rows, values, &addition.vector);
            },
        );
    }
}
