//! The matrix products whose size grows with the rows.

use crate::numerics::linalg::{set_scaled, Matrix};
use crate::runtime::parallel;
use faer::MatRef;

/// Rows in one product, which stay in cache.
const TILE: usize = 256;

/// `rows' diag(factor) rows`
pub fn cross_product(rows: &Matrix, factor: impl Fn(usize) -> f64 + Sync) -> Matrix {
    cross_product_within(rows, 0..rows.rows(), factor)
}

/// The same, of the `chosen` rows.
pub fn cross_product_within(
    rows: &Matrix,
    chosen: std::ops::Range<usize>,
    factor: impl Fn(usize) -> f64 + Sync,
) -> Matrix {
    let width = rows.cols();
    if width == 1 {
        let square = |row: usize| factor(row) * rows.values()[row] * rows.values()[row];
        return Matrix::from_rows(1, 1, vec![chosen.map(square).sum()]);
    }
    // Wide rows get less each, so that an interrupt is seen soon, and fewer products wait.
    let chunk = (400_000_000 / (width * width).max(1)).clamp(TILE, 4 * parallel::CHUNK);
    let wave = (8_000_000 / (width * width).max(1)).clamp(4, 256);
    let task = |piece: usize| {
        let (mut product, mut scaled) = (Matrix::square(width), Vec::new());
        let end = chosen.end.min(chosen.start + (piece + 1) * chunk);
        for first in (chosen.start + piece * chunk..end).step_by(TILE) {
            let count = TILE.min(end - first);
            let plain = &rows.values()[first * width..][..count * width];
            scaled.resize(plain.len(), 0.0);
            scale_rows(&mut scaled, plain, width, |row| factor(first + row));
            let [left, right] =
                [&scaled, plain].map(|x| MatRef::from_row_major_slice(x, count, width));
            product.add_lower_cross(left, right);
        }
        product
    };
    let mut total = Matrix::square(width);
    let pieces = if width == 0 { 0 } else { chosen.len().div_ceil(chunk) };
    parallel::stream(pieces, wave, task, |_, product| total.add_scaled(1.0, &product));
    total.mirrored()
}

/// Replaces each row by `matrix` times it.
pub fn transform(mut rows: Matrix, matrix: &Matrix) -> Matrix {
    let width = rows.cols().max(1);
    parallel::fill(rows.values_mut(), TILE * width, |_, values| {
        let mut product = Matrix::zeros(values.len() / width, matrix.rows());
        let given = MatRef::from_row_major_slice(values, product.rows(), matrix.cols());
        product.add_cross(given.transpose(), matrix.view().transpose());
        values.copy_from_slice(product.values());
    });
    rows
}

fn scale_rows(scaled: &mut [f64], plain: &[f64], width: usize, factor: impl Fn(usize) -> f64) {
    crate::numerics::simd::vectorised(
        #[inline(always)]
        || {
            for (row, (to, from)) in
                scaled.chunks_exact_mut(width).zip(plain.chunks_exact(width)).enumerate()
            {
                set_scaled(to, factor(row), from);
            }
        },
    );
}
