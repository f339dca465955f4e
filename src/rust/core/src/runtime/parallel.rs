//! All use of rayon. Work is cut into pieces that depend on the data alone and results are
//! combined in order, so every thread count gives the same bits. Outside a pool these run on
//! the calling thread and never touch rayon's global pool.

use crate::runtime::{checkpoint, memory};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// Rows in one piece of work: enough to pay for scheduling, few enough to stay in cache.
pub const CHUNK: usize = 4096;
const MOST_BATCHES: usize = 512;

/// The threads available to the current job.
pub fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// The only loop that rayon runs. It is not generic, as a copy of rayon for each caller is slow to
/// compile.
fn run_all(count: usize, task: &(dyn Fn(usize) + Sync)) {
    match count > 1 && threads() > 1 {
        true => (0..count).into_par_iter().with_max_len(1 + count / 64).for_each(task),
        false => (0..count).for_each(task),
    }
}

fn take<T>(slot: &Mutex<Vec<T>>) -> Vec<T> {
    std::mem::take(&mut slot.lock().unwrap_or_else(PoisonError::into_inner))
}

/// So many of `count` tasks are handed to a thread together.
fn batch_size(count: usize) -> usize {
    if threads() > 1 {
        1 + count / MOST_BATCHES
    } else {
        count.max(1)
    }
}

/// The results of each of `count` batches, one after another.
fn join<T: Send>(count: usize, batch: &(dyn Fn(usize) -> Vec<T> + Sync)) -> Vec<T> {
    if count == 1 {
        return batch(0);
    }
    let slots: Vec<Mutex<Vec<T>>> = (0..count).map(|_| Mutex::default()).collect();
    run_all(count, &|k| {
        let own = batch(k);
        *slots[k].lock().unwrap_or_else(PoisonError::into_inner) = own;
    });
    let batches: Vec<Vec<T>> = slots.iter().map(take).collect();
    let mut results = memory::with_capacity(batches.iter().map(Vec::len).sum());
    batches.into_iter().for_each(|own| results.extend(own));
    results
}

/// `task(0), .., task(count - 1)`.
pub fn map<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let size = batch_size(count);
    join(count.div_ceil(size), &|k| {
        let indices = k * size..count.min((k + 1) * size);
        memory::collect(indices.map(|index| {
            checkpoint();
            task(index)
        }))
    })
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
    let (size, mut items) = (batch_size(items.len()), items.into_iter());
    let count = items.len().div_ceil(size);
    let batches: Vec<_> =
        (0..count).map(|_| Mutex::new(memory::collect(items.by_ref().take(size)))).collect();
    join(count, &|k| {
        memory::collect(take(&batches[k]).into_iter().map(|item| {
            checkpoint();
            task(item)
        }))
    })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_keep_the_order_of_their_tasks() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        for count in [0, 1, MOST_BATCHES, 3 * MOST_BATCHES + 7] {
            let indices = Vec::from_iter(0..count);
            assert_eq!(pool.install(|| map(count, |index| index)), indices);
            assert_eq!(pool.install(|| map_items(indices.clone(), |item| item)), indices);
        }
    }
}
