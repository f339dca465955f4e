//! The risk-set layout: rows ordered by stratum and time.

pub mod groups;
pub mod times;
