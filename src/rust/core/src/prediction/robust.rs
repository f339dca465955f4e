//! The sandwich variance of a sum over times, from each cluster's influence on the intercepts.

use crate::baseline::Baseline;
use crate::model::Clusters;
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::{checkpoint, memory};
use crate::sweep::{Members, Predictor, TILE};

#[derive(Clone, Copy)]
pub struct Influence<'a> {
    pub at: &'a Predictor<'a>,
    pub baseline: &'a Baseline<'a>,
    pub clusters: Clusters<'a>,
}

impl Influence<'_> {
    /// Hands over the cluster and the weighted influence of each row at risk.
    #[inline(always)]
    pub fn for_each(&self, time: usize, list: &mut Vec<u32>, mut take: impl FnMut(usize, f64)) {
        checkpoint();
        let layout = self.at.layout;
        let (rows, mut values) = (layout.at_risk(time, layout.candidates(time), list), [0.0; TILE]);
        Members::new(self.at, rows, layout.events(time).end).for_each(|tile| {
            self.baseline.influences(time, tile, &mut values[..tile.eta.len()]);
            for ((row, weight), value) in tile.rows.iter().zip(tile.weights).zip(values) {
                take(self.clusters.of(layout, row), weight * value);
            }
        });
    }

    /// The covariance of the intercept at `time` with the coefficients, given each cluster's
    /// influence on those.
    pub fn covariance(&self, time: usize, dfbeta: &Matrix, covariance: &mut [f64]) {
        self.for_each(time, &mut Vec::new(), |cluster, influence| {
            add_scaled(covariance, influence, dfbeta.row(cluster));
        });
    }
}

/// Each cluster's influence on one sum so far.
pub struct Accumulated<'a> {
    influence: Influence<'a>,
    sums: Vec<f64>,
    list: Vec<u32>,
    /// For each time, the variance of its intercept that the clusters cannot show.
    unseen: &'a [f64],
    /// The sum of the squares of `sums`, and what they cannot show.
    pub variance: f64,
}

impl<'a> Accumulated<'a> {
    pub fn new(influence: Influence<'a>, unseen: &'a [f64]) -> Accumulated<'a> {
        let sums = memory::zeros(influence.clusters.count);
        Accumulated { influence, sums, list: Vec::new(), unseen, variance: 0.0 }
    }

    /// Adds `slope` times the intercept at `time`.
    pub fn add(&mut self, time: usize, slope: f64) {
        self.variance += slope * slope * self.unseen[time];
        self.influence.for_each(time, &mut self.list, |cluster, influence| {
            let (sum, change) = (&mut self.sums[cluster], slope * influence);
            self.variance += (2.0 * *sum + change) * change;
            *sum += change;
        });
    }
}
