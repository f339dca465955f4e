//! Corrects a rough curvature by the last few changes of the gradient. Nocedal (1980), Updating
//! quasi-Newton matrices with limited storage.

use crate::numerics::linalg::{add_scaled, dot};
use std::collections::VecDeque;

const KEPT: usize = 20;

/// Steps, each with the fall in the gradient that it made. The latest is first.
#[derive(Default)]
pub struct Secants(VecDeque<[Vec<f64>; 2]>);

impl Secants {
    /// A step along which the objective is not concave teaches nothing.
    pub fn learn(&mut self, step: Vec<f64>, mut before: Vec<f64>, after: &[f64]) {
        add_scaled(&mut before, -1.0, after);
        if dot(&step, &before) > 0.0 {
            self.0.push_front([step, before]);
            self.0.truncate(KEPT);
        }
    }

    /// Returns whether there was anything to forget.
    pub fn forget(&mut self) -> bool {
        !std::mem::take(&mut self.0).is_empty()
    }

    /// `rough` gives the step that the rough curvature would take for a gradient.
    pub fn step(&self, gradient: &[f64], rough: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
        let (mut rest, mut shares) = (gradient.to_vec(), Vec::new());
        for [step, fall] in &self.0 {
            let share = dot(step, &rest) / dot(step, fall);
            add_scaled(&mut rest, -share, fall);
            shares.push(share);
        }
        let mut change = rough(&rest);
        for ([step, fall], share) in self.0.iter().zip(shares).rev() {
            let excess = dot(fall, &change) / dot(step, fall);
            add_scaled(&mut change, share - excess, step);
        }
        change
    }
}
