//! Penalties on the coefficients. No estimator knows of them.

pub mod firth;
mod quadratic;

use crate::numerics::linalg::Matrix;
pub use quadratic::{Penalised, Shrinkage};
use std::sync::Arc;

#[derive(Clone, Default)]
pub enum Penalty {
    #[default]
    None,
    /// Half of `beta' P beta`, for this matrix.
    Quadratic(Arc<Matrix>),
    Firth(FirthForm),
}

/// How Firth's penalty is found for a likelihood.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FirthForm {
    /// From differences of the information, for one with no intercepts.
    Partial,
    /// The same in closed form, for Breslow's.
    Breslow,
    /// From the expected information of the coefficients and the intercepts together.
    Pooled,
}

impl Penalty {
    pub fn matrix(&self) -> Option<&Matrix> {
        match self {
            Penalty::Quadratic(matrix) => Some(matrix),
            _ => None,
        }
    }
}
