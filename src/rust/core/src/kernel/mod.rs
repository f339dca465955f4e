//! The conditional likelihood of one risk set: the chance that just these rows fail, given how
//! many do. With odds `w` it is `prod(w over the events) / e_d(w)`, where `e_d` is the elementary
//! symmetric polynomial over everyone at risk.
//!
//! Derivatives are with respect to (intercept, coefficients). Below, `pi` is a row's conditional
//! chance of failing, and `a` and `b` are the first two derivatives of its log odds.

mod grid;
mod series;
mod tilted;

use crate::numerics::linalg::{add_scaled, Matrix};
use crate::numerics::TINY;
use crate::sweep::{Hazard, RiskSet, Route, Tally, SCALAR};
use series::Series;
use tilted::Tilted;

pub use series::route;

/// How a row's odds of failing follow from its linear predictor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Odds {
    /// `exp(eta)`: Cox's discrete model.
    Proportional,
    /// `exp(exp(eta + intercept)) - 1`: grouped continuous time.
    Grouped { intercept: f64 },
}

/// A function of the rows at risk.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// `y - pi`
    Residual,
    /// `(y - pi) a`
    SlopedResidual,
    /// `pi (1 - pi)`
    Variance,
    /// `pi (1 - pi) a`
    SlopedVariance,
    /// The row's coefficient of `x x'` in the information.
    Curvature,
}

/// What both routes find.
struct Derivatives {
    objective: f64,
    gradient: Vec<f64>,
    /// The information is `sum(curvature * x x') + basis' mixing basis`.
    basis: Matrix,
    mixing: Matrix,
}

enum Rows {
    Series(Series),
    Tilted(Tilted),
}

pub struct Kernel<'a> {
    set: &'a RiskSet<'a>,
    derivatives: Derivatives,
    rows: Rows,
}

impl<'a> Kernel<'a> {
    /// The set must have survivors, and whole-number weights.
    pub fn new(set: &'a RiskSet, odds: Odds) -> Kernel<'a> {
        let (rows, derivatives) = match set.route {
            Route::Direct => {
                let (tilted, derivatives) = Tilted::new(set, odds, true);
                (Rows::Tilted(tilted), derivatives)
            }
            Route::Sums(_) => {
                let (series, derivatives) = Series::new(set, odds);
                (Rows::Series(series), derivatives)
            }
        };
        Kernel { set, derivatives, rows }
    }

    pub fn gradient(&self) -> &[f64] {
        &self.derivatives.gradient
    }

    /// Adds the objective, gradient and information.
    pub fn add_term(&self, tally: &mut Tally) {
        let Derivatives { objective, gradient, basis, .. } = &self.derivatives;
        tally.add_objective(*objective);
        tally.add_score(1.0, gradient);
        self.add_rows(Quantity::Curvature, SCALAR, tally);
        (0..basis.rows()).for_each(|k| tally.add_outer(1.0, basis.row(k), &self.mixed(k)));
    }

    /// The information's row for the intercept.
    pub fn intercept_information(&self) -> Vec<f64> {
        let (mut row, basis) = (self.moment(Quantity::Curvature), &self.derivatives.basis);
        let weights: Vec<f64> = (0..basis.rows()).map(|k| basis[(k, 0)]).collect();
        for (k, weight) in self.derivatives.mixing.apply(&weights).into_iter().enumerate() {
            add_scaled(&mut row, weight, basis.row(k));
        }
        row
    }

    /// Adds the influence `(y - pi)(a z - c)`, where `z = x - origin` and `c` is the mean of
    /// `a z` weighted by `pi (1 - pi)`.
    pub fn add_influence(&self, odds: Odds, origin: &[f64], tally: &mut Tally) {
        let mut centre = self.moment(Quantity::SlopedVariance);
        let sloped = centre[0];
        let variance = match odds {
            Odds::Proportional => sloped,
            Odds::Grouped { .. } => self.moment(Quantity::Variance)[0],
        };
        add_scaled(&mut centre, -sloped, origin);
        crate::numerics::linalg::scale(
            &mut centre,
            if variance > TINY { variance.recip() } else { 0.0 },
        );
        match odds {
            Odds::Proportional => add_scaled(&mut centre, 1.0, origin),
            Odds::Grouped { .. } => self.add_rows(Quantity::SlopedResidual, origin, tally),
        }
        self.add_rows(Quantity::Residual, &centre, tally);
    }

    /// Adds `quantity * vector` to the total of everyone at risk.
    pub fn add_rows(&self, quantity: Quantity, vector: &[f64], tally: &mut Tally) {
        match &self.rows {
            Rows::Series(series) => series.add_rows(self.set, quantity, vector, tally),
            Rows::Tilted(tilted) => tilted.add_rows(self.set, quantity, vector, tally),
        }
    }

    /// The sum of `quantity * (1, x)`.
    fn moment(&self, quantity: Quantity) -> Vec<f64> {
        match &self.rows {
            Rows::Series(series) => series.moment(self.set, quantity),
            Rows::Tilted(tilted) => tilted.moment(self.set, quantity),
        }
    }

    /// Row `k` of `mixing * basis`.
    fn mixed(&self, k: usize) -> Vec<f64> {
        combine(self.derivatives.mixing.row(k), &self.derivatives.basis)
    }
}

/// The sum of the first rows of `basis`, each times its weight.
fn combine(weights: &[f64], basis: &Matrix) -> Vec<f64> {
    let mut total = vec![0.0; basis.cols()];
    weights
        .iter()
        .enumerate()
        .for_each(|(k, &weight)| add_scaled(&mut total, weight, basis.row(k)));
    total
}

/// `b`, the derivative of [`Hazard::odds_slope`].
#[inline(always)]
fn odds_bend(hazard: Hazard) -> f64 {
    hazard.odds_slope() * (1.0 - hazard.slope())
}

#[cfg(test)]
mod tests;
