//! Each time's intercept, by the fitted method's own equations.

use crate::estimators::{Estimate, Intercepts, Method, Need};
use crate::numerics::linalg::{scale, Matrix};
use crate::runtime::memory;
use crate::sweep::{Predictor, RiskSet, Sweep, Tile, SCALAR};

/// The intercept, its divisor, its variance and `of_events` come before the vectors in `details`.
const SCALARS: usize = 5;

pub struct Baseline<'a> {
    equations: &'a dyn Intercepts,
    /// For each time, relative to the linear predictor centred within strata.
    pub intercepts: Vec<f64>,
    /// Each time's [`Estimate`]. Empty unless asked for.
    details: Matrix,
    width: usize,
}

impl<'a> Baseline<'a> {
    /// `at` must hold what the method of the `equations` does.
    pub fn new(at: &Predictor, equations: &'a dyn Intercepts, with_errors: bool) -> Baseline<'a> {
        let width = at.layout.width();
        if !with_errors {
            let plan = equations.routes(at, Need::Intercepts);
            let sweep = Sweep { width: 1, ..Sweep::new(at, &plan, 0) };
            let swept = sweep.run(&|set, tally| tally.record(&[equations.intercept(set)]));
            let details = Matrix::default();
            return Baseline { equations, intercepts: swept.records, details, width };
        }
        let plan = equations.routes(at, Need::Estimates);
        let swept = Sweep::new(at, &plan, 0).run(&|set, tally| {
            let Estimate { intercept, divisor, variance, centre, covariance, of_events } =
                estimate(equations, set);
            tally.record(&[intercept, divisor, variance, of_events[0], of_events[1]]);
            tally.record(&centre);
            tally.record(&covariance);
        });
        let details = Matrix::from_rows(at.layout.times.len(), SCALARS + 2 * width, swept.records);
        let intercepts = memory::collect((0..details.rows()).map(|time| details[(time, 0)]));
        Baseline { equations, intercepts, details, width }
    }

    pub fn variance(&self, time: usize) -> f64 {
        self.details[(time, 2)]
    }

    /// (1, m), padded like a row of the design.
    pub fn centre(&self, time: usize) -> &[f64] {
        &self.details.row(time)[SCALARS..SCALARS + self.width]
    }

    pub fn covariance(&self, time: usize) -> &[f64] {
        &self.details.row(time)[SCALARS + self.width..]
    }

    /// Writes each row's influence on the intercept at `time`, with the coefficients held.
    pub fn influences(&self, time: usize, tile: &Tile, values: &mut [f64]) {
        let (intercept, own) = (self.intercepts[time], self.details.row(time));
        self.equations.scores(time, intercept, tile, values);
        if tile.is_event && own[3..SCALARS] != [0.0; 2] {
            let rows = values.iter_mut().zip(tile.eta);
            rows.for_each(|(value, eta)| *value += own[3] + own[4] * (intercept + eta).exp());
        }
        scale(values, own[1].recip());
    }
}

/// An intercept that the set says nothing more of is taken to have no error.
fn estimate(equations: &dyn Intercepts, set: &RiskSet) -> Estimate {
    equations.estimate(set).unwrap_or_else(|| {
        Estimate::of_likelihood(equations.intercept(set), f64::INFINITY, set.whole.mean())
    })
}

/// For each row of the layout, the sum of its fitted hazards over the times at which it is at risk.
pub fn fitted_hazards(at: &Predictor, method: &dyn Method) -> Vec<f64> {
    let (equations, curve) = (method.facts().baseline, method.facts().link.hazard());
    let plan = equations.routes(at, Need::Hazards);
    let sweep = Sweep { width: 1, ..Sweep::new(at, &plan, 1) };
    let swept = sweep.run(&|set, tally| {
        let intercept = equations.intercept(set);
        tally.add_events(set, SCALAR, |row| curve.at(at.eta[row] + intercept));
        if !set.survivors.is_empty() {
            tally.add_curve(set, SCALAR, curve, intercept);
        }
    });
    swept.totals
}
