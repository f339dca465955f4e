//! The linear predictor at one value of the coefficients.
//!
//! `exp(eta)` itself may overflow, so a risk is always relative to a *level*, a multiple of 16
//! near `eta`. Ordinary data have every level 0 and pay nothing for this.

use crate::layout::design::Design;
use crate::layout::Layout;
use crate::numerics::linalg::dot;
use crate::numerics::simd::{self, vectorised};
use crate::runtime::{memory, parallel, spare};

/// Past this, the linear predictor has no digits left after the decimal point.
const LARGEST: f64 = 1e15;
const LEVEL_GAP: f64 = 16.0;

pub struct Predictor<'a> {
    pub layout: &'a Layout,
    /// Centred within strata.
    pub eta: Vec<f64>,
    /// `exp(eta)` relative to the row's own level.
    risk: Vec<f64>,
    pub is_finite: bool,
    /// Whether every row's level is 0.
    is_level: bool,
    pub held: Held,
}

/// What a method of two steps takes from its first fit. Empty for any other.
#[derive(Default)]
pub struct Held {
    /// For each time.
    pub intercepts: Vec<f64>,
    /// For each row.
    pub eta: Vec<f64>,
}

#[inline(always)]
pub fn level_of(eta: f64) -> f64 {
    LEVEL_GAP * simd::nearest(eta / LEVEL_GAP)
}

impl<'a> Predictor<'a> {
    pub fn new(layout: &'a Layout, beta: &[f64]) -> Predictor<'a> {
        Predictor::with_offset(layout, beta, layout.offset.as_deref())
    }

    pub fn with_offset(layout: &'a Layout, beta: &[f64], offset: Option<&[f64]>) -> Predictor<'a> {
        let mut slopes = vec![0.0; layout.width()];
        slopes[1..=beta.len()].copy_from_slice(beta);
        let (mut eta, mut risk) = (spare::totals(layout.rows()), spare::totals(layout.rows()));
        let pieces = eta.chunks_mut(parallel::CHUNK).zip(risk.chunks_mut(parallel::CHUNK));
        let sizes = parallel::map_items(memory::collect(pieces.enumerate()), |(k, (eta, risk))| {
            let first = k * parallel::CHUNK;
            if let Some(offset) = offset {
                eta.copy_from_slice(&offset[first..][..eta.len()]);
            }
            fill(&layout.design, first, &slopes, eta, risk)
        });
        let is_below = |limit: f64| sizes.iter().all(|&size| size < limit);
        Predictor {
            layout,
            eta,
            risk,
            is_finite: is_below(LARGEST),
            is_level: is_below(LEVEL_GAP / 2.0),
            held: Held::default(),
        }
    }

    pub fn holding(mut self, held: Held) -> Predictor<'a> {
        self.held = held;
        self
    }

    /// A copy in which `rows` have no risk.
    pub(super) fn without(&self, rows: &[u32]) -> Predictor<'a> {
        let [mut eta, mut risk] =
            [&self.eta, &self.risk].map(|all| memory::collect(all.iter().copied()));
        for &row in rows {
            (eta[row as usize], risk[row as usize]) = (f64::NEG_INFINITY, 0.0);
        }
        Predictor { eta, risk, held: Held::default(), ..*self }
    }

    /// Brings scattered rows into cache. These reads do not wait for each other, as those of a
    /// running sum would.
    pub fn fetch(&self, rows: &[u32], with_design: bool) {
        let (design, width) = (self.layout.design.plain(), self.layout.width());
        let (design, with_design) = (design.unwrap_or_default(), with_design && design.is_some());
        let read = |row: usize| {
            let ends = || design[row * width].to_bits() ^ design[(row + 1) * width - 1].to_bits();
            self.eta[row].to_bits()
                ^ self.risk[row].to_bits()
                ^ if with_design { ends() } else { 0 }
        };
        std::hint::black_box(rows.iter().fold(0, |bits, &row| bits ^ read(row as usize)));
    }

    /// `exp(eta - level)`.
    #[inline(always)]
    pub fn risk(&self, row: usize, level: f64) -> f64 {
        match (self.is_level && level == 0.0) || level_of(self.eta[row]) == level {
            true => self.risk[row],
            false => (self.eta[row] - level).exp(),
        }
    }
}

impl Drop for Predictor<'_> {
    fn drop(&mut self) {
        spare::recycle(std::mem::take(&mut self.eta));
        spare::recycle(std::mem::take(&mut self.risk));
    }
}

/// Adds to `eta` the products with `slopes` of the rows from `first` on, and returns its largest
/// size, or NaN.
fn fill(design: &Design, first: usize, slopes: &[f64], eta: &mut [f64], risk: &mut [f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            match design.plain() {
                _ if slopes.iter().all(|&slope| slope == 0.0) => {}
                Some(values) => {
                    let rows = values[first * slopes.len()..].chunks_exact(slopes.len());
                    for (eta, row) in eta.iter_mut().zip(rows) {
                        *eta += dot(row, slopes);
                    }
                }
                None => {
                    for (eta, row) in eta.iter_mut().zip(first..) {
                        *eta += design.dot(row, slopes);
                    }
                }
            }
            for (risk, &eta) in risk.iter_mut().zip(eta.iter()) {
                *risk = simd::exp(eta - level_of(eta));
            }
            // Sizes are ordered as their bits are, with NaN last.
            f64::from_bits(eta.iter().map(|eta| eta.abs().to_bits()).fold(0, u64::max))
        },
    )
}
