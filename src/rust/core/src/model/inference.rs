//! The score test.

use super::intercept::less_intercept;
use super::{Clusters, Model, Point, Variance};
use crate::baseline::INTERCEPT;
use crate::estimators::Goal;
use crate::numerics::linalg::{dot, Matrix};
use crate::solver::Equation;

impl Model<'_> {
    /// The chi-squared statistic for the hypothesis that the coefficients are `point`, but for the
    /// intercept of a smooth baseline. NaN if the score's variance is not positive definite.
    pub fn score_test(&self, point: Point, kind: Variance, clusters: Clusters) -> f64 {
        let Some(smooth) = self.smooth() else {
            let (score, meat) = self.for_null(point.beta).score_and_meat(point, kind, clusters);
            return chi_squared(&score, &meat, point.estimable);
        };
        let Ok(null) = self.fit_intercept(&smooth, point.beta) else { return f64::NAN };
        let (score, meat) =
            self.score_and_meat(Point { beta: &null.coefficients, ..point }, kind, clusters);
        let jacobian = self.total(self.facts().jacobian, &null.coefficients, None).information;
        let others: Vec<usize> =
            point.estimable.iter().copied().filter(|&k| k != INTERCEPT).collect();
        chi_squared(&score, &less_intercept(&jacobian).sandwich(&meat), &others)
    }

    fn score_and_meat(
        &self,
        point: Point,
        kind: Variance,
        clusters: Clusters,
    ) -> (Vec<f64>, Matrix) {
        let found = self.evaluate(point.beta);
        let meat = match self.meat_goal(kind) {
            _ if kind == Variance::Robust => self.robust_meat(point, clusters),
            (Goal::Equation, factor) => found.information.symmetrised().scaled(factor),
            (goal, factor) => {
                self.total(goal, point.beta, None).information.symmetrised().scaled(factor)
            }
        };
        (found.score, meat)
    }
}

fn chi_squared(score: &[f64], meat: &Matrix, terms: &[usize]) -> f64 {
    let score: Vec<f64> = terms.iter().map(|&term| score[term]).collect();
    meat.select(terms).solve_definite(&score).map_or(f64::NAN, |solved| dot(&solved, &score))
}
