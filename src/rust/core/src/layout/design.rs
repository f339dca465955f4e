//! Copies the covariates into the layout's order, centred within strata.

use super::groups::for_each_index;
use super::{Input, Layout};
use crate::numerics::linalg::Matrix;
use crate::runtime::{memory, parallel};

/// The layout's `design`, `centres` and `scales`.
pub fn arrange(input: &Input, layout: &Layout) -> (Matrix, Matrix, Vec<f64>) {
    let width = layout.width();
    let centres = centres(input, layout);
    let mut design = Matrix::zeros(layout.rows(), width);
    let copier = Copier::new(input, layout, &centres);
    // Reading the columns in their own order is what matters for speed, so each thread reads
    // them all and keeps the rows that fall in its share of the design.
    let share = layout.rows().div_ceil(parallel::threads().min(8)).max(1);
    let shares = design.values_mut().chunks_mut(share * width).enumerate().collect();
    let sizes = parallel::map_items(shares, |(k, piece)| copier.fill(piece, k * share, width));
    let largest = |term: usize| sizes.iter().map(|size| size[term]).fold(0.0, f64::max);
    let scales = (0..layout.terms).map(largest).collect();
    (design, centres, scales)
}

/// The median of three rows of each stratum. Unlike a mean it ignores an outlier, and it leaves
/// exact zeros in a column that is constant within strata.
fn centres(input: &Input, layout: &Layout) -> Matrix {
    Matrix::from_fn(layout.stratum_codes.len(), layout.terms, |stratum, term| {
        let rows = layout.leavers(layout.stratum_times(stratum));
        let at = |quarter: usize| layout.source[rows.start + quarter * rows.len() / 4] as usize;
        let [a, b, c] = [1, 2, 3].map(|quarter| input.columns[term][at(quarter)]);
        a.max(b).min(a.min(b).max(c))
    })
}

struct Copier<'a> {
    input: &'a Input<'a>,
    centres: &'a Matrix,
    /// For each input row, one more than its row in the layout, or 0.
    places: Vec<u32>,
    /// For each stratum code, its row of `centres`.
    centre_of: Vec<u32>,
}

impl<'a> Copier<'a> {
    fn new(input: &'a Input, layout: &Layout, centres: &'a Matrix) -> Copier<'a> {
        let mut places: Vec<u32> = memory::zeros(input.outcome.len());
        for_each_index(layout.rows(), |row| places[layout.source[row] as usize] = row as u32 + 1);
        let codes = &layout.stratum_codes;
        let mut centre_of = memory::zeros(codes.last().map_or(0, |&code| code as usize + 1));
        codes.iter().enumerate().for_each(|(row, &code)| centre_of[code as usize] = row as u32);
        Copier { input, centres, places, centre_of }
    }

    /// Fills `piece`, which starts at the layout's row `first`, and returns its columns' sizes.
    fn fill(&self, piece: &mut [f64], first: usize, width: usize) -> Vec<f64> {
        const BATCH: usize = 512;
        let mut sizes = vec![0.0; self.centres.cols()];
        let (rows, mut mine) = (piece.len() / width, [0; BATCH]);
        for (batch, places) in self.places.chunks(BATCH).enumerate() {
            crate::runtime::checkpoint();
            let mut count = 0;
            for (i, &place) in places.iter().enumerate() {
                mine[count] = batch * BATCH + i;
                count += usize::from((place as usize).wrapping_sub(first + 1) < rows);
            }
            for &source in &mine[..count] {
                let row = self.places[source] as usize - 1 - first;
                self.copy_row(source, &mut piece[row * width..][..width], &mut sizes);
            }
        }
        sizes
    }

    #[inline(always)]
    fn copy_row(&self, source: usize, row: &mut [f64], sizes: &mut [f64]) {
        let stratum = self.input.strata.map_or(0, |codes| self.centre_of[codes[source] as usize]);
        let terms = self.input.columns.iter().zip(self.centres.row(stratum as usize));
        row[0] = 1.0;
        for ((slot, size), (column, centre)) in row[1..].iter_mut().zip(sizes).zip(terms) {
            *slot = column[source] - centre;
            *size = crate::numerics::simd::at_least(slot.abs(), *size);
        }
    }
}
