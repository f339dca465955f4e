//! Checks of the user's text that would be slow in R.

pub mod spelling;
