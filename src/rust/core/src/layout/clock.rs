//! Terms that are a function of the row times a function of time.

use super::columns::Columns;
use crate::numerics::linalg::Matrix;
use crate::runtime::memory;

pub struct Clock<'a> {
    pub terms: Vec<usize>,
    /// Increasing, with every event time.
    pub grid: &'a [f64],
    /// The part of each term that depends on time, with a row for each point of the grid.
    pub basis: Matrix,
}

impl Clock<'_> {
    pub fn at(&self, time: f64) -> &[f64] {
        self.basis.row(self.grid.partition_point(|&point| point < time).min(self.grid.len() - 1))
    }

    /// The other part of each term, for each of `rows`.
    pub fn row_parts(
        &self,
        columns: &Columns,
        rows: impl ExactSizeIterator<Item = usize>,
    ) -> Matrix {
        let (count, mut x) = (rows.len(), vec![0.0; columns.terms]);
        let mut parts = memory::with_capacity(count * self.terms.len());
        for row in rows {
            columns.add_to(&mut x, row);
            parts.extend(self.terms.iter().map(|&term| std::mem::take(&mut x[term])));
        }
        Matrix::from_rows(count, self.terms.len(), parts)
    }
}
