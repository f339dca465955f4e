//! All use of rayon. Work is cut into pieces that depend on the data alone and results are
//! combined in order, so every thread count gives the same bits. Outside a pool these run on
//! the calling thread and never touch rayon's global pool.

use crate::runtime::{checkpoint, memory};
use rayon::prelude::*;
use std::ops::Range;

/// Rows in one piece of work: enough to pay for scheduling, few enough to stay in cache.
pub const CHUNK: usize = 4096;

/// The threads available to the current job.
pub fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// `task(0), .., task(count - 1)`.
pub fn map<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let checked = |index: usize| {
        checkpoint();
        task(index)
    };
    let mut results = memory::with_capacity(count);
    if count > 1 && threads() > 1 {
        let tasks = (0..count).into_par_iter().with_max_len(1 + count / 64);
        tasks.map(checked).collect_into_vec(&mut results);
    } else {
        results.extend((0..count).map(checked));
    }
    results
}

/// Two tasks side by side.
pub fn both<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    match threads() {
        1 => (first(), second()),
        _ => rayon::join(first, second),
    }
}

/// `task` on each run of `size` indices below `len`.
pub fn map_ranges<T: Send>(
    len: usize,
    size: usize,
    task: impl Fn(Range<usize>) -> T + Sync,
) -> Vec<T> {
    map(len.div_ceil(size), |i| task(i * size..len.min((i + 1) * size)))
}

/// `task` on each run of [`CHUNK`] indices below `len`, merged from first to last.
pub fn reduce<T: Send>(
    len: usize,
    task: impl Fn(Range<usize>) -> T + Sync,
    merge: impl Fn(T, T) -> T,
) -> T {
    if len <= CHUNK {
        return task(0..len);
    }
    let parts = map_ranges(len, CHUNK, &task);
    parts.into_iter().reduce(merge).unwrap_or_else(|| task(0..0))
}

/// `task` on each item, which may hold mutable borrows.
pub fn map_items<I: Send, T: Send>(items: Vec<I>, task: impl Fn(I) -> T + Sync) -> Vec<T> {
    let checked = |item: I| {
        checkpoint();
        task(item)
    };
    if items.len() > 1 && threads() > 1 {
        let longest = 1 + items.len() / 64;
        items.into_par_iter().with_max_len(longest).map(checked).collect()
    } else {
        items.into_iter().map(checked).collect()
    }
}

/// `task(first, piece)` on each piece of `size` values, `first` being the piece's offset.
pub fn fill<T: Send>(values: &mut [T], size: usize, task: impl Fn(usize, &mut [T]) + Sync) {
    if values.len() <= size {
        return task(0, values);
    }
    let pieces = memory::collect(values.chunks_mut(size).enumerate());
    map_items(pieces, |(index, piece)| task(index * size, piece));
}

/// Hands `task(0), .., task(count - 1)` to `consume` in order, holding `wave` results at a time.
pub fn stream<T: Send>(
    count: usize,
    wave: usize,
    task: impl Fn(usize) -> T + Sync,
    mut consume: impl FnMut(usize, T),
) {
    for first in (0..count).step_by(wave) {
        let results = map(wave.min(count - first), |i| task(first + i));
        for (i, result) in results.into_iter().enumerate() {
            consume(first + i, result);
        }
    }
}
