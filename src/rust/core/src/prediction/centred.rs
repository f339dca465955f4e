//! Given rows, measured from the centres of their groups.

use crate::layout::columns::Columns;
use crate::numerics::linalg::{dot, Matrix};
use crate::runtime::memory;

pub struct Centred<'a> {
    pub columns: &'a Columns<'a>,
    /// A row for each group.
    pub centres: &'a Matrix,
    beta: &'a [f64],
    /// For each group, the product of `beta` with its centre in the terms that are not plain.
    coded_levels: Vec<f64>,
}

impl<'a> Centred<'a> {
    pub fn new(columns: &'a Columns, centres: &'a Matrix, beta: &'a [f64]) -> Centred<'a> {
        let mut coded = beta.to_vec();
        columns.plain.iter().for_each(|&(term, _)| coded[term] = 0.0);
        let coded_levels =
            memory::collect((0..centres.rows()).map(|k| dot(centres.row(k), &coded)));
        Centred { columns, centres, beta, coded_levels }
    }

    /// The linear predictor. Each plain column is centred first, as it may be far from 0.
    #[inline(always)]
    pub fn value(&self, row: usize, group: usize) -> f64 {
        let (centre, beta) = (self.centres.row(group), self.beta);
        let plain = self.columns.plain.iter().map(|&(k, x)| (x[row] - centre[k]) * beta[k]);
        let coded = self.columns.coded.iter().map(|part| match part.entry(row) {
            (0, value) => 0.0 * value,
            (place, value) => value * beta[place - 1],
        });
        plain.sum::<f64>() + (coded.sum::<f64>() - self.coded_levels[group])
    }

    /// Hands over each term that may not be 0, and its value. Only plain columns are centred.
    #[inline(always)]
    pub fn for_each(&self, row: usize, group: usize, mut take: impl FnMut(usize, f64)) {
        let centre = self.centres.row(group);
        for &(term, column) in &self.columns.plain {
            take(term, column[row] - centre[term]);
        }
        for (place, value) in self.columns.coded.iter().map(|part| part.entry(row)) {
            if place > 0 {
                take(place - 1, value);
            }
        }
    }

    /// The centre of the terms that are not plain.
    pub fn coded_centre(&self, group: usize) -> Vec<f64> {
        let mut centre = self.centres.row(group).to_vec();
        self.columns.plain.iter().for_each(|&(term, _)| centre[term] = 0.0);
        centre
    }

    /// The covariates.
    pub fn vector(&self, row: usize, group: usize) -> Vec<f64> {
        let mut z: Vec<f64> = self.centres.row(group).iter().map(|centre| -centre).collect();
        self.columns.add_to(&mut z, row);
        z
    }
}
