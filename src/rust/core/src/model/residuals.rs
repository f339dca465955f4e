//! Residuals that come from the fitted model's own equations.

use super::{Model, Point};
use crate::baseline;
use crate::estimators::{add_conditional_residuals, Exact, Goal, Method};
use crate::layout::Layout;
use crate::numerics::linalg::{dot, Matrix};
use crate::runtime::{memory, spare};
use crate::sweep::{Predictor, Sweep};

/// The change in the linear predictor that balances truncation and rounding in a slope.
const SLOPE_STEP: f64 = 1e-4;

/// A row for each event, in order of stratum and time.
pub struct Schoenfeld {
    pub residuals: Matrix,
    /// Each event's row in the input, and its event time.
    pub rows: Vec<u32>,
    pub times: Vec<u32>,
}

impl Model<'_> {
    /// For each of the input's `rows`, the sum of its fitted hazards over the times at which it is
    /// at risk. With `is_conditional`, of its chances given the number of events.
    pub fn expected(&self, point: Point, rows: usize, is_conditional: bool) -> Vec<f64> {
        if let Some(smooth) = self.smooth() {
            return smooth.expected(point.beta, rows);
        }
        let mut expected = spare::totals(rows);
        self.data.for_each(&mut |layout, _| {
            let at = self.predictor(layout, point.beta);
            let totals = match is_conditional {
                true => conditional_chances(&at),
                false => baseline::fitted_hazards(&at, &*self.method),
            };
            layout
                .source
                .iter()
                .zip(totals)
                .for_each(|(&row, total)| expected[row as usize] += total);
        });
        expected
    }

    /// For each of the input's `rows`, the variance of its chance given the number of events, when
    /// the coefficients have this `variance`. The slopes are central differences.
    pub fn chance_variances(&self, point: Point, rows: usize, variance: &Matrix) -> Vec<f64> {
        let mut slopes = Matrix::zeros(rows, point.beta.len());
        for (term, &scale) in self.data.base().scales.iter().enumerate().filter(|(_, &s)| s > 0.0) {
            let step = SLOPE_STEP / scale;
            let [low, high] = [-step, step].map(|change| {
                let mut beta = point.beta.to_vec();
                beta[term] += change;
                self.expected(Point { beta: &beta, ..point }, rows, true)
            });
            (0..rows).for_each(|row| slopes[(row, term)] = (high[row] - low[row]) / (2.0 * step));
        }
        let square = |row: usize| dot(slopes.row(row), &variance.apply(slopes.row(row)));
        memory::collect((0..rows).map(square))
    }

    /// Each event's covariates less a mean, chosen so that a time's residuals add up to its score.
    pub fn schoenfeld(&self, point: Point) -> Schoenfeld {
        let (base, terms) = (self.data.base(), self.data.terms());
        let count = (0..base.times.len()).map(|time| base.events(time).len()).sum();
        let mut values = memory::with_capacity(count * terms);
        let (mut rows, mut times) = (memory::with_capacity(count), memory::with_capacity(count));
        self.data.for_each(&mut |layout, first| {
            let at = self.predictor(layout, point.beta);
            let mut x = vec![0.0; layout.width()];
            let mut scores = self.sweep(&at, Goal::Equation, None, true).records;
            for (time, mean) in scores.chunks_exact_mut(layout.width()).enumerate() {
                score_to_mean(layout, time, mean);
                for row in layout.events(time) {
                    x.iter_mut().zip(&*mean).for_each(|(x, mean)| *x = -mean);
                    layout.design.add_row(&mut x, 1.0, row);
                    values.extend(&x[1..=terms]);
                    rows.push(layout.source[row]);
                    times.push((first + time) as u32);
                }
            }
        });
        Schoenfeld { residuals: Matrix::from_rows(count, terms, values), rows, times }
    }
}

fn score_to_mean(layout: &Layout, time: usize, score: &mut [f64]) {
    for row in layout.events(time) {
        layout.design.add_row(score, -layout.weight(row) * layout.amount(row), row);
    }
    crate::numerics::linalg::scale(score, -layout.event_weight(time).recip());
}

fn conditional_chances(at: &Predictor) -> Vec<f64> {
    let plan = Exact.plan(at, Goal::Influence);
    let mut totals = Sweep::new(at, &plan, 1).run(&add_conditional_residuals).totals;
    totals.iter_mut().for_each(|residual| *residual = -*residual);
    for time in 0..at.layout.times.len() {
        at.layout.events(time).for_each(|row| totals[row] += 1.0);
    }
    totals
}
