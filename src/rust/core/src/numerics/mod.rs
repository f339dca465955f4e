//! Numerical tools that know nothing of survival data.

pub mod aliasing;
pub mod convolution;
pub mod cross_product;
pub mod linalg;
pub mod poisbinom;
pub mod random;
pub mod root;
pub mod simd;

/// The least probability or information that is divided by. Its reciprocal, times any sum over the
/// data, stays finite.
pub const TINY: f64 = 1e-290;
