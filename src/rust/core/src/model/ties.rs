//! How heavy the ties are.

use crate::layout::Layout;
use crate::linalg::Matrix;
use crate::memory;
use crate::sweep::{Predictor, Sweep};

/// Counts are weighted.
#[derive(Debug, Default)]
pub struct Ties {
    pub times: usize,
    /// The strata that have events.
    pub strata: usize,
    pub events: f64,
    /// The rows that have an event.
    pub event_rows: usize,
    /// The events that share their time with another.
    pub tied: f64,
    pub largest: f64,
    /// The number at risk, summed over the times.
    pub exposure: f64,
    /// The mean over events of the share of their risk set that fails.
    pub hazard: f64,
    /// The mean of 1 / (number at risk), weighted by information. It is about the relative bias
    /// that comes of estimating an intercept at each time.
    pub sparsity: f64,
    /// The most that merging near-equal times moved one, as a share of their range.
    pub largest_shift: f64,
}

/// The weight at risk at each time.
pub fn at_risk(layout: &Layout) -> Vec<f64> {
    match layout.weights {
        None => memory::collect((0..layout.times.len()).map(|time| layout.size(time) as f64)),
        Some(_) => {
            Sweep::outline(&Predictor::with_offset(layout, &[], None), |set| [set.whole.total()])
        }
    }
}

/// A row for each event time: its stratum's code, its value, and the weights of its events and of
/// those at risk.
pub fn table(layout: &Layout) -> Matrix {
    let sizes = at_risk(layout);
    Matrix::from_fn(sizes.len(), 4, |time, column| match column {
        0 => f64::from(layout.stratum_codes[layout.stratum_of[time] as usize]),
        1 => layout.times[time],
        2 => layout.event_weight(time),
        _ => sizes[time],
    })
}

impl Ties {
    pub fn new(layout: &Layout) -> Ties {
        let (times, strata) = (layout.times.len(), layout.stratum_codes.len());
        let mut ties =
            Ties { times, strata, largest_shift: layout.largest_shift, ..Ties::default() };
        let mut information = 0.0;
        for (time, size) in at_risk(layout).into_iter().enumerate() {
            let d = layout.event_weight(time);
            ties.events += d;
            ties.event_rows += layout.events(time).len();
            ties.tied += if layout.events(time).len() > 1 || d >= 2.0 { d } else { 0.0 };
            ties.largest = ties.largest.max(d);
            ties.exposure += size;
            ties.hazard += d * d / size;
            let variance = (d * (1.0 - d / size)).max(0.0);
            information += variance;
            ties.sparsity += variance / size;
        }
        ties.hazard /= ties.events;
        ties.sparsity /= information.max(f64::MIN_POSITIVE);
        ties
    }
}
