//! The hazard at each time for covariates of 0: a free intercept at every event time, or one
//! intercept and functions of time over a grid of periods.

mod free;
mod smooth;

pub use free::{fitted_hazards, Baseline};
pub use smooth::{event_terms, logit_terms, Information, Smooth, INTERCEPT};
