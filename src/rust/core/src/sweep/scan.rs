//! The two scans of a cover: from rows to the times they survive, and back.

use super::sums::{self, HEADER};
use crate::layout::cover::Cover;
use crate::runtime::memory;

/// A table's order and width. The scans take it apart from the table, so that it can be a constant.
pub type Shape = (usize, usize);

/// Power sums, or the coefficients of a series, for each position of a cover.
pub struct Table {
    values: Vec<f64>,
    order: usize,
    width: usize,
}

impl Table {
    pub fn new(order: usize, width: usize, positions: usize) -> Table {
        Table { values: memory::with_capacity(positions * (HEADER + order * width)), order, width }
    }

    /// Every position starts from `entry`.
    pub fn repeating(entry: &[f64], order: usize, width: usize, positions: usize) -> Table {
        let mut table = Table::new(order, width, positions);
        let len = positions * table.stride();
        table.push(entry);
        while table.values.len() < len {
            table.values.extend_from_within(..table.values.len().min(len - table.values.len()));
        }
        table.values.truncate(len);
        table
    }

    pub fn shape(&self) -> Shape {
        (self.order, self.width)
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        HEADER + self.order * self.width
    }

    /// Drops powers that the table does not have, and makes up with zeros those that it lacks.
    #[inline(always)]
    pub fn push(&mut self, entry: &[f64]) {
        let end = self.values.len() + self.stride();
        self.values.extend_from_slice(&entry[..entry.len().min(self.stride())]);
        self.values.resize(end, 0.0);
    }

    #[inline(always)]
    pub fn at(&self, position: usize) -> &[f64] {
        &self.values[position * self.stride()..][..self.stride()]
    }

    #[inline(always)]
    pub fn at_mut(&mut self, position: usize) -> &mut [f64] {
        let stride = self.stride();
        &mut self.values[position * stride..][..stride]
    }

    /// Adds to each position the atoms that cover it. `add_atom` adds one to a running sum.
    #[inline(always)]
    pub fn gather(
        &mut self,
        cover: &Cover,
        (order, width): Shape,
        mut add_atom: impl FnMut(&mut [f64], usize),
    ) {
        let (mut running, stride) = (sums::empty(order, width), HEADER + order * width);
        let running = &mut running[..stride];
        for fan in &cover.fans {
            sums::clear(running);
            for atom in fan.atoms().rev() {
                add_atom(running, atom);
                let nearer = if atom > fan.atoms().start { cover.atoms[atom - 1].reach } else { 0 };
                for step in nearer..cover.atoms[atom].reach {
                    let entry = &mut self.values[fan.position(step as usize) * stride..][..stride];
                    sums::merge(entry, running, width);
                }
            }
        }
    }

    /// Hands each atom the sum of the series at the positions that it covers, unless that is empty.
    #[inline(always)]
    pub fn scatter(
        &self,
        cover: &Cover,
        (order, width): Shape,
        mut take: impl FnMut(usize, &[f64]),
    ) {
        let (mut running, stride) = (sums::empty(order, width), HEADER + order * width);
        let running = &mut running[..stride];
        for fan in &cover.fans {
            sums::clear(running);
            let mut reached = 0;
            for atom in fan.atoms() {
                let reach = cover.atoms[atom].reach as usize;
                for step in reached..reach {
                    sums::merge(running, &self.at(fan.position(step))[..stride], width);
                }
                reached = reach;
                if running[0] > f64::NEG_INFINITY {
                    take(atom, running);
                }
            }
        }
    }

    /// The sum over all positions.
    pub fn total(&self) -> Vec<f64> {
        let mut total = sums::empty(self.order, self.width);
        self.values
            .chunks(self.stride())
            .for_each(|entry| sums::merge(&mut total, entry, self.width));
        total
    }
}
