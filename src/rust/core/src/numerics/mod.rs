//! Numerical tools that know nothing of survival data.

pub mod aliasing;
pub mod convolution;
pub mod cross_product;
pub mod linalg;
pub mod poisbinom;
pub mod root;
pub mod simd;
