//! Allocations that grow with the data. Rust's own abort the process when they fail; these end
//! the job with [`Error::OutOfMemory`].

use crate::runtime::abandon;
use crate::Error;
use bytemuck::Zeroable;
use std::cell::RefCell;

/// Room that must remain for the small allocations, which cannot fail gracefully.
const HEADROOM: usize = 48 << 20;
/// Allocations below this many bytes are not followed by a look at the headroom.
const SMALL: usize = 1 << 20;

pub fn zeros<T: Zeroable>(len: usize) -> Vec<T> {
    checked(bytemuck::allocation::try_zeroed_vec(len).ok(), len)
}

/// Zeros that will be read before they are written. A fresh page costs two faults that way, and
/// the second stops every thread, so each page is written first.
pub fn totals(len: usize) -> Vec<f64> {
    let spare = SPARE.with_borrow_mut(|spare| {
        spare.iter().position(|vector| vector.len() == len).map(|at| spare.swap_remove(at))
    });
    let mut vector = spare.unwrap_or_else(|| zeros(len));
    crate::runtime::parallel::fill(&mut vector, 1 << 16, |_, piece| {
        std::hint::black_box(piece).fill(0.0)
    });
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

pub fn with_capacity<T>(len: usize) -> Vec<T> {
    let mut vector = Vec::new();
    checked(vector.try_reserve_exact(len).ok().map(|()| vector), len)
}

pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut vector = with_capacity(items.len());
    vector.extend(items);
    vector
}

/// Makes room for `extra` more items, growing geometrically.
pub fn reserve<T>(vector: &mut Vec<T>, extra: usize) {
    if vector.capacity() - vector.len() < extra {
        let len = vector.len().saturating_add(extra);
        let grown = vector.try_reserve(extra).ok();
        *vector = checked(grown.map(|()| std::mem::take(vector)), len);
    }
}

/// Ends the job unless `bytes` could be allocated now. For libraries that allocate infallibly.
pub fn check_available(bytes: usize) {
    let mut probe = Vec::<u8>::new();
    if probe.try_reserve_exact(bytes.saturating_add(HEADROOM)).is_err() {
        abandon(Error::OutOfMemory { bytes });
    }
    std::hint::black_box(&mut probe);
}

pub fn check_headroom() {
    check_available(SMALL);
}

fn checked<T>(vector: Option<Vec<T>>, len: usize) -> Vec<T> {
    let bytes = len.saturating_mul(size_of::<T>());
    let Some(vector) = vector else {
        abandon(Error::OutOfMemory { bytes });
    };
    if bytes >= SMALL {
        check_headroom();
    }
    vector
}
