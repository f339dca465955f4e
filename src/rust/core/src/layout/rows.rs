//! A set of rows of the layout, in increasing order.

use std::ops::Range;

#[derive(Clone, Copy)]
pub enum Rows<'a> {
    /// From the first up to the second.
    Run(usize, usize),
    List(&'a [u32]),
}

impl<'a> Rows<'a> {
    pub fn run(rows: Range<usize>) -> Rows<'a> {
        Rows::Run(rows.start, rows.end)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        match self {
            Rows::Run(start, end) => end - start,
            Rows::List(list) => list.len(),
        }
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn get(self, position: usize) -> usize {
        match self {
            Rows::Run(start, _) => start + position,
            Rows::List(list) => list[position] as usize,
        }
    }

    #[inline(always)]
    pub fn part(self, positions: Range<usize>) -> Rows<'a> {
        match self {
            Rows::Run(start, _) => Rows::Run(start + positions.start, start + positions.end),
            Rows::List(list) => Rows::List(&list[positions]),
        }
    }

    #[inline(always)]
    pub fn iter(self) -> impl ExactSizeIterator<Item = usize> + 'a {
        (0..self.len()).map(move |position| self.get(position))
    }

    /// How many of the rows come before `row`.
    pub fn count_before(self, row: usize) -> usize {
        match self {
            Rows::Run(start, end) => row.clamp(start, end) - start,
            Rows::List(list) => list.partition_point(|&other| (other as usize) < row),
        }
    }

    /// These rows of `values`, which has `width` numbers for each. A list is copied to `room`.
    #[inline(always)]
    pub fn of<'v>(self, values: &'v [f64], width: usize, room: &'v mut Vec<f64>) -> &'v [f64] {
        if let Rows::Run(start, end) = self {
            return &values[start * width..end * width];
        }
        room.clear();
        if width == 1 {
            room.extend(self.iter().map(|row| values[row]));
        } else {
            self.iter().for_each(|row| room.extend_from_slice(&values[row * width..][..width]));
        }
        room
    }
}
