//! A stable counting sort, which orders rows by small whole-number keys in linear time.

use crate::runtime::{checkpoint, memory};

/// Items in order of their keys.
pub struct Groups<T> {
    pub items: Vec<T>,
    /// Where each key's items start, and then their total.
    pub starts: Vec<u32>,
}

impl<T: bytemuck::Zeroable> Groups<T> {
    /// Groups `entry(0), .., entry(len - 1)`, each a key below `keys` and an item.
    pub fn new(len: usize, keys: usize, entry: impl Fn(usize) -> (usize, T)) -> Groups<T> {
        // Slot key + 1 serves as the key's cursor, and so ends as the next key's start.
        let mut starts: Vec<u32> = memory::zeros(keys + 2);
        std::hint::black_box(&mut starts).fill(0); // see `spare::totals`
        for_each_index(len, |index| starts[entry(index).0 + 2] += 1);
        for key in 2..starts.len() {
            starts[key] += starts[key - 1];
        }
        let mut items = memory::zeros(len);
        for_each_index(len, |index| {
            let (key, item) = entry(index);
            items[starts[key + 1] as usize] = item;
            starts[key + 1] += 1;
        });
        starts.pop();
        Groups { items, starts }
    }
}

impl Groups<u32> {
    /// The rows that hold each of `count` codes.
    pub fn of_rows(codes: &[u32], count: usize) -> Groups<u32> {
        Groups::new(codes.len(), count, |row| (codes[row] as usize, row as u32))
    }
}

impl<T> Groups<T> {
    pub fn of(&self, key: usize) -> &[T] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// A serial loop over rows that can be interrupted.
#[inline(always)]
pub fn for_each_index(len: usize, mut visit: impl FnMut(usize)) {
    const STRIDE: usize = 1 << 18;
    for first in (0..len).step_by(STRIDE) {
        checkpoint();
        (first..len.min(first + STRIDE)).for_each(&mut visit);
    }
}

/// Cuts `values` into consecutive pieces of the given lengths.
pub fn split_lengths<T>(
    mut values: &mut [T],
    lengths: impl ExactSizeIterator<Item = usize>,
) -> Vec<&mut [T]> {
    memory::collect(lengths.map(|len| {
        let (piece, rest) = std::mem::take(&mut values).split_at_mut(len);
        values = rest;
        piece
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_keep_their_order_within_a_key() {
        let keys = [2, 0, 2, 0, 3];
        let groups = Groups::new(5, 4, |index| (keys[index], index as u32));
        assert_eq!(groups.items, [1, 3, 0, 2, 4]);
        assert_eq!(groups.starts, [0, 2, 2, 4, 5]);
    }
}
