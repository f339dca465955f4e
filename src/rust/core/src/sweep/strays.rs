//! Additions to the totals of a few rows that another block holds.

use crate::numerics::linalg::add_scaled;
use std::ops::Range;

#[derive(Default)]
pub struct Strays {
    /// Increasing.
    rows: Vec<u32>,
    /// For each, where its total starts.
    starts: Vec<usize>,
    totals: Vec<f64>,
    /// Rows mostly come in order, so the one after the last is tried first.
    next: usize,
}

impl Strays {
    pub fn add(&mut self, row: usize, factor: f64, vector: &[f64]) {
        let row = row as u32;
        if self.rows.get(self.next) != Some(&row) {
            self.next = self.rows.partition_point(|&other| other < row);
        }
        if self.rows.get(self.next) != Some(&row) {
            self.rows.insert(self.next, row);
            self.starts.insert(self.next, self.totals.len());
            self.totals.resize(self.totals.len() + vector.len(), 0.0);
        }
        add_scaled(&mut self.totals[self.starts[self.next]..], factor, vector);
        self.next += 1;
    }

    /// Adds these to the `totals` of a `window` of rows.
    pub fn settle(&self, totals: &mut [f64], window: Range<usize>, width: usize) {
        for (&row, &start) in self.rows.iter().zip(&self.starts) {
            if window.contains(&(row as usize)) {
                let total = &mut totals[(row as usize - window.start) * width..];
                add_scaled(total, 1.0, &self.totals[start..][..width]);
            }
        }
    }
}
