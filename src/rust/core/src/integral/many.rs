//! Quadrature for any number of events, which keeps only their sums at each node.

use super::grid::{Grid, Lanes, LANES};
use super::{Integral, Mean};
use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::runtime::memory;
use crate::sweep::{Hazard, RiskSet, Tally, TILE};

/// A node with less of the integral than this changes no digit.
const NEGLIGIBLE: f64 = 1e-17;

pub struct Many {
    /// Each batch keeps, for each node, the sum of the slopes times (1, x).
    grid: Grid<Matrix>,
    slopes: Vec<f64>,
}

impl Many {
    pub fn new(set: &RiskSet) -> Many {
        let grid = Grid::new(set, |intercepts| evaluate(set, intercepts));
        let (mut many, mut slopes) =
            (Many { grid, slopes: Vec::new() }, memory::zeros(set.cases.len()));
        many.nodes().for_each(|(share, _, sums)| add_scaled(&mut slopes, share, sums));
        many.slopes = slopes;
        many
    }

    /// The share, intercept and sums of each node that matters.
    fn nodes(&self) -> impl Iterator<Item = (f64, f64, &[f64])> {
        let batches = self.grid.batches.iter();
        let all =
            batches.flat_map(|b| (0..LANES).map(|k| (b.shares[k], b.intercepts[k], b.kept.row(k))));
        all.filter(|node| node.0 > NEGLIGIBLE)
    }
}

fn evaluate(set: &RiskSet, intercepts: &Lanes) -> (Lanes, Matrix) {
    let (slopes, logs) = set.event_members().moments_and_sums(
        LANES,
        LANES,
        #[inline(always)]
        |tile, values, sums| {
            let mut logs = [0.0; TILE];
            let by_node = values.chunks_exact_mut(tile.eta.len()).zip(sums).zip(intercepts);
            for ((slopes, sum), intercept) in by_node {
                for ((slope, log), eta) in slopes.iter_mut().zip(&mut logs).zip(tile.eta) {
                    let hazard = Hazard::new(eta + intercept);
                    (*slope, *log) = (hazard.slope(), hazard.log_p());
                }
                *sum += dot(&logs, tile.weights);
            }
        },
    );
    (std::array::from_fn(|k| logs[k]), slopes)
}

impl Integral for Many {
    fn log_value(&self) -> f64 {
        self.grid.log_value
    }

    fn slopes(&self, _set: &RiskSet) -> Vec<f64> {
        self.slopes.clone()
    }

    fn event_means(&self, set: &RiskSet, mean: Mean) -> Vec<f64> {
        set.event_members().values(
            #[inline(always)]
            |tile, means| {
                for (share, intercept, sums) in self.nodes() {
                    let [of_slope, of_bend] = match mean {
                        Mean::Slope => [share, 0.0],
                        Mean::Bend => [0.0, share],
                        Mean::Response => [share * (self.slopes[0] - sums[0]), share],
                    };
                    for (mean, eta) in means.iter_mut().zip(tile.eta) {
                        let hazard = Hazard::new(eta + intercept);
                        *mean += of_slope * hazard.slope() + of_bend * hazard.bend();
                    }
                }
            },
        )
    }

    fn subtract_variance(&self, _set: &RiskSet, centre: &[f64], tally: &mut Tally) {
        let mut deviation: Vec<f64> = memory::zeros(centre.len());
        for (share, _, sums) in self.nodes() {
            deviation.copy_from_slice(sums);
            add_scaled(&mut deviation, -1.0, &self.slopes);
            add_scaled(&mut deviation, self.slopes[0] - sums[0], centre);
            tally.add_outer(-share, &deviation, &deviation);
        }
    }
}
