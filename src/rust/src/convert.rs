//! R values to Rust values and back. R has checked the types, so a mismatch is our own fault.

use crate::host::field;
use dsurv_core::numerics::aliasing::Alias;
use dsurv_core::numerics::linalg::Matrix;
use dsurv_core::runtime::memory;
use dsurv_core::solver::{Control, Solution};
use dsurv_core::{Error, Result};
use extendr_api::prelude::*;

fn mismatch(what: &str) -> Error {
    Error::Internal(format!("expected {what}"))
}

/// Borrows R's memory.
pub fn doubles(value: &Robj) -> Result<&[f64]> {
    match value.len() {
        0 => Ok(&[]),
        _ => value.as_real_slice().ok_or_else(|| mismatch("doubles")),
    }
}

/// Borrows R's memory. A factor gives its codes.
pub fn integers(value: &Robj) -> Result<&[i32]> {
    match value.len() {
        0 => Ok(&[]),
        _ => value.as_integer_slice().ok_or_else(|| mismatch("integers")),
    }
}

/// None for `NULL`, and otherwise what `read` makes of the value.
pub fn optional<'a, T>(value: &'a Robj, read: fn(&'a Robj) -> Result<T>) -> Result<Option<T>> {
    (!value.is_null()).then(|| read(value)).transpose()
}

pub fn number(list: &List, name: &str) -> Result<f64> {
    let value = field(list, name)?;
    value.as_real().or_else(|| value.as_integer().map(f64::from)).ok_or_else(|| mismatch(name))
}

pub fn flag(list: &List, name: &str) -> Result<bool> {
    field(list, name)?.as_bool().ok_or_else(|| mismatch(name))
}

pub fn text(list: &List, name: &str) -> Result<String> {
    field(list, name)?.as_str().map(str::to_owned).ok_or_else(|| mismatch(name))
}

/// A copy of an R matrix of doubles.
pub fn matrix(value: &Robj) -> Result<Matrix> {
    let (values, rows) = (doubles(value)?, value.nrows());
    Ok(Matrix::from_fn(rows, value.ncols(), |i, j| values[j * rows + i]))
}

/// The solver's part of what `dsurv_control()` returns.
pub fn solver_control(control: &List) -> Result<Control> {
    let max_iterations = number(control, "iter.max")? as usize;
    Ok(Control { eps: number(control, "eps")?, max_iterations })
}

/// R's allocator would jump over our frames if it failed, so the room is tried first.
pub fn r_doubles(values: &[f64]) -> Robj {
    check_room(size_of_val(values));
    let mut vector = Doubles::new(values.len()).into_robj();
    if let Some(slice) = vector.as_real_slice_mut().filter(|_| !values.is_empty()) {
        slice.copy_from_slice(values);
    }
    vector
}

/// Entry `k` of each pair.
pub fn r_column(pairs: &[[f64; 2]], k: usize) -> Robj {
    r_doubles(&memory::collect(pairs.iter().map(|pair| pair[k])))
}

pub fn r_integers(values: impl ExactSizeIterator<Item = i32>) -> Robj {
    check_room(4 * values.len());
    values.collect_robj()
}

pub fn r_matrix(matrix: &Matrix) -> Robj {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    check_room(size_of_val(matrix.values()));
    let mut result = RMatrix::<f64>::new(rows, cols);
    if rows * cols > 0 {
        let values = result.data_mut();
        // Strips of rows stay in cache while each of their columns is written.
        for first in (0..rows).step_by(256) {
            for col in 0..cols {
                let strip = first..rows.min(first + 256);
                strip.for_each(|row| values[col * rows + row] = matrix[(row, col)]);
            }
        }
    }
    result.into()
}

fn check_room(bytes: usize) {
    if bytes >= 1 << 20 {
        memory::check_available(bytes);
    }
}

/// The list that R's `solution_fields()` reads.
pub fn r_solution(solution: &Solution) -> List {
    let alias = |alias: &Alias| match alias {
        Alias::None => "",
        Alias::Constant => "constant",
        Alias::Collinear => "collinear",
        Alias::Held => "held",
    };
    let objectives = solution.start_objective.zip(solution.end.objective);
    list!(
        coefficients = r_doubles(&solution.coefficients),
        loglik = objectives.map_or(Robj::from(()), |(start, end)| r_doubles(&[start, end])),
        iter = solution.iterations as i32,
        converged = solution.converged,
        aliased = solution.aliases.iter().map(alias).collect::<Vec<&str>>(),
        infinite = solution.infinite.clone(),
        imprecise = solution.imprecise.clone()
    )
}
