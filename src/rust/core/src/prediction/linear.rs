//! Linear predictors for given rows, and their variances.
//!
//! A row in a group has `z = x - centre`. Its value is `level + z'beta`, and the variance of that
//! is `var(level) + z'Vz + 2 z'cov(beta, level)`.

use crate::numerics::linalg::{dot, Matrix};
use crate::runtime::{memory, parallel};

/// What rows are measured from, with a row or entry for each group.
pub struct Origins<'a> {
    pub centres: &'a Matrix,
    /// The levels, their variances and their covariances with the coefficients. None for zeros.
    pub levels: Option<(&'a [f64], &'a [f64], &'a Matrix)>,
}

/// The value and variance for each of `groups`, which are codes from 1. Both are NaN for any other
/// code, and the variance is NaN without `variance`.
pub fn predict_linear(
    columns: &[&[f64]],
    groups: &[i32],
    origins: &Origins,
    beta: &[f64],
    variance: Option<&Matrix>,
) -> Vec<[f64; 2]> {
    let mut found: Vec<[f64; 2]> = memory::zeros(groups.len());
    parallel::fill(&mut found, parallel::CHUNK, |first, found| {
        let mut z = vec![0.0; columns.len()];
        for (row, found) in (first..).zip(found) {
            let Ok(group) = usize::try_from(groups[row].saturating_sub(1)) else {
                *found = [f64::NAN; 2];
                continue;
            };
            let centred = columns.iter().zip(origins.centres.row(group));
            z.iter_mut().zip(centred).for_each(|(z, (column, centre))| *z = column[row] - centre);
            let square = |v: &Matrix| (0..z.len()).map(|k| z[k] * dot(v.row(k), &z)).sum();
            *found = [dot(&z, beta), variance.map_or(f64::NAN, square)];
            if let Some((levels, variances, covariances)) = origins.levels {
                found[0] += levels[group];
                found[1] += variances[group] + 2.0 * dot(&z, covariances.row(group));
            }
        }
    });
    found
}
