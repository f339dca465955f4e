//! A curve as its values with their slopes in the coefficients and in the intercepts, which is all
//! that either kind of variance needs to know of it.

use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::runtime::memory;

/// A sum that gains one term at each step.
pub struct Linearised {
    /// For each step, its event time and the slope in that time's intercept.
    pub times: Vec<u32>,
    pub by_intercept: Vec<f64>,
    /// For each point that is reported: the steps up to it, the sum, and its slopes in `beta`.
    pub points: Vec<usize>,
    pub values: Vec<f64>,
    pub by_beta: Vec<f64>,
}

impl Linearised {
    /// For so many `steps`, with a point at each or only one.
    pub fn with_room(steps: usize, is_stepwise: bool, terms: usize) -> Linearised {
        let points = if is_stepwise { steps } else { 1 };
        Linearised {
            times: memory::with_capacity(steps),
            by_intercept: memory::with_capacity(steps),
            points: memory::with_capacity(points),
            values: memory::with_capacity(points),
            by_beta: memory::with_capacity(points * terms),
        }
    }

    pub fn add_step(&mut self, time: usize, slope: f64) {
        self.times.push(time as u32);
        self.by_intercept.push(slope);
    }

    pub fn add_point(&mut self, value: f64, slopes: &[f64]) {
        self.points.push(self.times.len());
        self.values.push(value);
        self.by_beta.extend(slopes);
    }

    /// Each point's value and variance. `own` is what each step adds to the variance that the
    /// intercepts alone give, and `covariance` is that of an intercept with the coefficients.
    pub fn with_variances<'c>(
        &self,
        own: impl Fn(usize) -> f64,
        covariance: impl Fn(usize) -> &'c [f64],
        variance: &Matrix,
    ) -> Vec<[f64; 2]> {
        let terms = variance.rows();
        let (mut done, mut sum, mut cross) = (0, 0.0, vec![0.0; terms]);
        let point = |(k, (&steps, &value)): (usize, (&usize, &f64))| {
            for step in std::mem::replace(&mut done, steps)..steps {
                sum += own(step);
                add_scaled(
                    &mut cross,
                    self.by_intercept[step],
                    covariance(self.times[step] as usize),
                );
            }
            [value, total_variance(sum, &self.by_beta[k * terms..][..terms], &cross, variance)]
        };
        memory::collect(self.points.iter().zip(&self.values).enumerate().map(point))
    }
}

/// The variance of a sum with these slopes in the coefficients. `own` is the variance of its part
/// in the intercepts, and `cross` the covariance of that part with the coefficients.
pub fn total_variance(own: f64, slopes: &[f64], cross: &[f64], variance: &Matrix) -> f64 {
    let square: f64 =
        slopes.iter().enumerate().map(|(k, s)| s * dot(variance.row(k), slopes)).sum();
    own + square + 2.0 * dot(slopes, cross)
}
