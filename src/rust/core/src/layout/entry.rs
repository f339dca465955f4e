//! Delayed entry: which rows have entered by a given time.

use crate::runtime::memory;
use std::ops::Range;

const LEAF: usize = 64;

#[derive(Clone)]
pub struct Entry {
    /// For each row, its first event time at risk.
    first: Vec<u32>,
    /// For each time, the number of rows at risk.
    sizes: Vec<u32>,
    /// A binary tree of the earliest entry among runs of rows, which lets a search skip them.
    earliest: Vec<u32>,
}

impl Entry {
    pub fn new(first: Vec<u32>, row_starts: &[u32]) -> Entry {
        let mut sizes: Vec<u32> = memory::zeros(row_starts.len() / 2);
        first.iter().for_each(|&time| sizes[time as usize] += 1);
        let mut entered = 0;
        for (time, size) in sizes.iter_mut().enumerate() {
            entered += *size;
            *size = entered - row_starts[2 * time];
        }
        let leaves = first.len().div_ceil(LEAF).next_power_of_two();
        let mut earliest = memory::collect(std::iter::repeat_n(u32::MAX, 2 * leaves));
        for (leaf, run) in first.chunks(LEAF).enumerate() {
            earliest[leaves + leaf] = run.iter().copied().min().unwrap_or(u32::MAX);
        }
        for node in (1..leaves).rev() {
            earliest[node] = earliest[2 * node].min(earliest[2 * node + 1]);
        }
        Entry { first, sizes, earliest }
    }

    #[inline(always)]
    pub fn first(&self, row: usize) -> usize {
        self.first[row] as usize
    }

    pub fn size(&self, time: usize) -> usize {
        self.sizes[time] as usize
    }

    /// Those of `rows` that have entered by `time`.
    pub fn entered<'a>(
        &self,
        time: usize,
        rows: Range<usize>,
        list: &'a mut Vec<u32>,
    ) -> &'a [u32] {
        list.clear();
        self.search(1, 0..LEAF * self.earliest.len() / 2, time as u32, &rows, list);
        list
    }

    fn search(
        &self,
        node: usize,
        span: Range<usize>,
        time: u32,
        rows: &Range<usize>,
        list: &mut Vec<u32>,
    ) {
        let shared = span.start.max(rows.start)..span.end.min(rows.end);
        if shared.is_empty() || self.earliest[node] > time {
            return;
        }
        if span.len() > LEAF {
            let middle = span.start + span.len() / 2;
            self.search(2 * node, span.start..middle, time, rows, list);
            return self.search(2 * node + 1, middle..span.end, time, rows, list);
        }
        let (mut found, mut count) = ([0; LEAF], 0);
        for row in shared {
            found[count] = row as u32;
            count += usize::from(self.first[row] <= time);
        }
        memory::reserve(list, count);
        list.extend_from_slice(&found[..count]);
    }
}
