//! Estimating equations and variance matrices for tied and grouped survival data.
//!
//! Nothing here knows of R. Call into it through [`runtime::run`] or [`runtime::run_here`],
//! which turn interrupts and failed allocations into an [`Error`].

#![forbid(unsafe_code)]

pub mod aliasing;
pub mod convolution;
pub mod error;
pub mod estimators;
pub mod kernel;
pub mod layout;
pub mod linalg;
pub mod memory;
pub mod model;
pub mod parallel;
pub mod poisbinom;
pub mod prediction;
pub mod root;
pub mod runtime;
pub mod sampling;
pub mod simd;
pub mod solver;
pub mod spelling;
pub mod sweep;
pub mod tables;

#[cfg(test)]
mod testing;

pub use error::{Error, Result};
