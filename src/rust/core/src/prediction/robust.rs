//! Each cluster's influence on the intercepts.

use crate::baseline::Baseline;
use crate::model::Clusters;
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::checkpoint;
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
        self.for_rows(time, list, |row, weight, value| {
            let cluster = self.clusters.of(self.at.layout, row);
            take(cluster, self.clusters.factor(cluster, weight) * value);
        });
    }

    /// Hands over each row at risk, its weight, and its influence without that.
    #[inline(always)]
    pub fn for_rows(
        &self,
        time: usize,
        list: &mut Vec<u32>,
        mut take: impl FnMut(usize, f64, f64),
    ) {
        checkpoint();
        let layout = self.at.layout;
        let (rows, mut values) = (layout.at_risk(time, layout.candidates(time), list), [0.0; TILE]);
        Members::new(self.at, rows, layout.events(time).end).for_each(|tile| {
            self.baseline.influences(time, tile, &mut values[..tile.eta.len()]);
            for ((row, weight), value) in tile.rows.iter().zip(tile.weights).zip(values) {
                take(row, *weight, value);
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
