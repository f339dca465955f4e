//! Estimating equations and variance matrices for tied and grouped survival data.
//!
//! Nothing here knows of R. Call into it through [`runtime::run`] or [`runtime::run_here`],
//! which turn interrupts and failed allocations into an [`Error`].

#![forbid(unsafe_code)]

pub mod baseline;
pub mod causes;
pub mod estimators;
pub mod frailty;
mod integral;
pub mod kernel;
pub mod layout;
pub mod model;
pub mod numerics;
pub mod penalty;
pub mod prediction;
pub mod runtime;
pub mod sampling;
pub mod solver;
pub mod sweep;
pub mod tables;
pub mod text;

#[cfg(test)]
mod testing;

pub use runtime::error::{Error, Result};
