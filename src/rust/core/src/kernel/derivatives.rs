//! What every route of the kernel finds.

use crate::numerics::linalg::add_scaled;

pub struct Derivatives {
    pub objective: f64,
    pub gradient: Vec<f64>,
    /// The information is `sum(curvature * x x')` plus the outer products of these vectors, in
    /// pairs.
    pub lefts: Vec<f64>,
    pub rights: Vec<f64>,
}

impl Derivatives {
    pub fn linear(objective: f64, gradient: Vec<f64>) -> Derivatives {
        Derivatives { objective, gradient, lefts: Vec::new(), rights: Vec::new() }
    }

    pub fn reserve(&mut self, pairs: usize) {
        self.lefts.reserve(pairs * self.gradient.len());
        self.rights.reserve(pairs * self.gradient.len());
    }

    /// Starts a pair, and returns its right vector as zeros.
    #[inline(always)]
    pub fn add_left(&mut self, left: &[f64]) -> &mut [f64] {
        let start = self.lefts.len();
        self.lefts.extend_from_slice(left);
        self.rights.resize(self.lefts.len(), 0.0);
        &mut self.rights[start..]
    }

    #[inline(always)]
    pub fn add_both_ways(&mut self, first: &[f64], second: &[f64]) {
        for (left, right) in [(first, second), (second, first)] {
            self.lefts.extend_from_slice(left);
            self.rights.extend_from_slice(right);
        }
    }

    /// Adds the outer products' first row.
    pub fn add_first_row(&self, row: &mut [f64]) {
        for (left, right) in
            self.lefts.chunks_exact(row.len()).zip(self.rights.chunks_exact(row.len()))
        {
            add_scaled(row, left[0], right);
        }
    }
}
