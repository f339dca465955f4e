//! Quadrature for a few events, which keeps each one's slope and bend at every node.

use super::grid::{Grid, Lanes, LANES};
use super::{Integral, Mean};
use crate::numerics::linalg::{add_combination, add_scaled, dot, Matrix};
use crate::numerics::simd::{self, at_most, lanes, vectorised};
use crate::runtime::memory;
use crate::sweep::{Hazard, RiskSet, Tally};

pub const MOST_EVENTS: usize = 24;

pub struct Few {
    log_value: f64,
    weights: Vec<f64>,
    slopes: Vec<f64>,
    bends: Vec<f64>,
    /// Of the events' slopes, each column times its event's weight.
    covariance: Matrix,
}

impl Few {
    pub fn new(set: &RiskSet) -> Few {
        let events = set.at.layout.events(set.time);
        let weights: Vec<f64> = events.clone().map(|row| set.at.layout.weight(row)).collect();
        let (eta, mut kept) = (&set.at.eta[events], Vec::with_capacity(6 * weights.len()));
        let grid = Grid::new(set, |intercepts| {
            let first = kept.len();
            (
                vectorised(
                    #[inline(always)]
                    || evaluate(eta, &weights, intercepts, &mut kept),
                ),
                first,
            )
        });
        vectorised(
            #[inline(always)]
            || Few::from_nodes(&grid, &mut kept, weights),
        )
    }

    /// `kept` has each event's slopes and bends, from the place that a batch keeps.
    #[inline(always)]
    fn from_nodes(grid: &Grid<usize>, kept: &mut [[Lanes; 2]], weights: Vec<f64>) -> Few {
        let count = weights.len();
        let (mut slopes, mut bends): (Vec<f64>, Vec<f64>) =
            (memory::zeros(count), memory::zeros(count));
        for batch in &grid.batches {
            for (i, own) in kept[batch.kept..][..count].iter().enumerate() {
                slopes[i] += dot(&batch.shares, &own[0]);
                bends[i] += dot(&batch.shares, &own[1]);
            }
        }
        let mut covariance = Matrix::square(count);
        for batch in &grid.batches {
            let own = &mut kept[batch.kept..][..count];
            for i in 0..count {
                own[i][0].iter_mut().for_each(|slope| *slope -= slopes[i]);
                let weighted: Lanes = lanes(|k| batch.shares[k] * own[i][0][k]);
                (0..=i).for_each(|j| covariance[(i, j)] += dot(&weighted, &own[j][0]));
            }
        }
        let covariance =
            Matrix::from_fn(count, count, |i, j| covariance[(i.max(j), i.min(j))] * weights[j]);
        Few { log_value: grid.log_value, weights, slopes, bends, covariance }
    }
}

#[inline(always)]
fn evaluate(eta: &[f64], weights: &[f64], intercepts: &Lanes, kept: &mut Vec<[Lanes; 2]>) -> Lanes {
    let mut scales = [0.0; LANES];
    for (scale, intercept) in scales.iter_mut().zip(intercepts) {
        *scale = simd::exp(intercept - intercepts[0]);
    }
    // `p` over the lesser of `mu` and 1 is near 1, so a product of those needs only one logarithm.
    let (mut logs, mut product) = ([0.0; LANES], [1.0; LANES]);
    for (eta, &weight) in eta.iter().zip(weights) {
        let first = (eta + intercepts[0]).clamp(-690.0, 190.0).exp();
        let (mut slopes, mut bends, mut ratios) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        for k in 0..LANES {
            let hazard = Hazard::with_mu(first * scales[k]);
            (slopes[k], bends[k]) = (hazard.slope(), hazard.bend());
            ratios[k] = if hazard.mu < 1.0 { hazard.odds_slope() } else { hazard.p.recip() };
            logs[k] += weight * at_most(eta + intercepts[k], 0.0);
        }
        match weight {
            1.0 => product = lanes(|k| product[k] * ratios[k]),
            _ => subtract_logs(&mut logs, weight, &ratios),
        }
        kept.push([slopes, bends]);
    }
    subtract_logs(&mut logs, 1.0, &product);
    logs
}

#[inline(always)]
fn subtract_logs(sums: &mut Lanes, weight: f64, values: &Lanes) {
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum -= weight * simd::ln(value);
    }
}

impl Integral for Few {
    fn log_value(&self) -> f64 {
        self.log_value
    }

    fn slopes(&self, set: &RiskSet) -> Vec<f64> {
        set.event_moment(&self.slopes)
    }

    fn event_means(&self, _set: &RiskSet, mean: Mean) -> Vec<f64> {
        let response = |(i, bend): (usize, &f64)| bend - self.covariance.row(i).iter().sum::<f64>();
        match mean {
            Mean::Slope => self.slopes.clone(),
            Mean::Bend => self.bends.clone(),
            Mean::Response => self.bends.iter().enumerate().map(response).collect(),
        }
    }

    fn subtract_variance(&self, set: &RiskSet, centre: &[f64], tally: &mut Tally) {
        let (width, mut room): (_, Vec<f64>) =
            (centre.len(), memory::zeros((self.weights.len() + 1) * centre.len()));
        let (mixed, rows) = room.split_at_mut(width);
        for (z, row) in rows.chunks_exact_mut(width).zip(set.at.layout.events(set.time)) {
            add_scaled(z, -1.0, centre);
            set.at.layout.design.add_row(z, 1.0, row);
        }
        for (i, z) in rows.chunks_exact(width).enumerate() {
            mixed.fill(0.0);
            add_combination(mixed, self.covariance.row(i), rows);
            tally.add_outer(-self.weights[i], z, mixed);
        }
    }
}
