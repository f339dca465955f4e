//! Large vectors that each evaluation needs anew.

use super::memory::{zeros, SMALL};
use super::parallel;
use std::cell::RefCell;

/// Zeros that will be read before they are written. A fresh page costs two faults that way, and
/// the second stops every thread, so each page is written first.
pub fn totals(len: usize) -> Vec<f64> {
    let spare = SPARE.with_borrow_mut(|spare| {
        spare.iter().position(|vector| vector.len() == len).map(|at| spare.swap_remove(at))
    });
    let mut vector = spare.unwrap_or_else(|| zeros(len));
    parallel::fill(&mut vector, 1 << 16, |_, piece| std::hint::black_box(piece).fill(0.0));
    vector
}

thread_local! {
    static SPARE: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

/// Keeps a large vector for [`totals`] until the job's threads end. Handed back to the system, its
/// pages would have to be fetched again in every evaluation.
pub fn recycle(vector: Vec<f64>) {
    if size_of_val(vector.as_slice()) >= SMALL && rayon::current_thread_index().is_some() {
        SPARE.with_borrow_mut(|spare| {
            spare.retain(|other| other.len() == vector.len());
            spare.truncate(2);
            spare.push(vector);
        });
    }
}
