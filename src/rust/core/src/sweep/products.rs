//! Sums of outer products, which wait until there are enough for one matrix product.

use crate::numerics::linalg::{set_scaled, Matrix};
use faer::MatRef;

const BATCH: usize = 256;
/// A square matrix this wide costs more to hand on than the products that are still waiting.
const WIDE: usize = 64;

#[derive(Default)]
pub struct Products {
    width: usize,
    /// Empty until the first product is taken.
    sum: Matrix,
    lefts: Vec<f64>,
    rights: Vec<f64>,
    waiting: usize,
}

impl Products {
    pub fn new(width: usize) -> Products {
        Products { width, ..Products::default() }
    }

    /// Adds `coefficient * left * right'`.
    #[inline(always)]
    pub fn add(&mut self, coefficient: f64, left: &[f64], right: &[f64]) {
        let (start, width) = (self.waiting * left.len(), left.len());
        if start == self.lefts.len() {
            let len = (8 * start).clamp(4 * width, BATCH * width);
            self.lefts.resize(len, 0.0);
            self.rights.resize(len, 0.0);
        }
        set_scaled(&mut self.lefts[start..][..width], coefficient, left);
        set_scaled(&mut self.rights[start..][..width], 1.0, right);
        self.waiting += 1;
        if self.waiting == BATCH {
            self.flush();
        }
    }

    /// Makes these ready to be handed to another thread.
    pub fn settle(&mut self) {
        if self.width < WIDE && self.waiting > 0 {
            self.flush();
        }
    }

    pub fn absorb(&mut self, other: Products) {
        match self.sum.rows() {
            0 => self.sum = other.sum,
            _ => self.sum.add_scaled(1.0, &other.sum),
        }
        let pairs = other.lefts.chunks(self.width).zip(other.rights.chunks(self.width));
        pairs.take(other.waiting).for_each(|(left, right)| self.add(1.0, left, right));
    }

    pub fn total(mut self) -> Matrix {
        self.flush();
        self.sum
    }

    fn flush(&mut self) {
        let (width, count) = (self.width, std::mem::take(&mut self.waiting));
        if self.sum.rows() == 0 {
            self.sum = Matrix::square(width);
        }
        let [lefts, rights] = [&self.lefts, &self.rights]
            .map(|values| MatRef::from_row_major_slice(&values[..count * width], count, width));
        if count > 0 {
            self.sum.add_large_cross(lefts, rights);
        }
    }
}
