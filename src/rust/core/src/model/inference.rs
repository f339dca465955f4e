//! The score test.

use super::{Clusters, Model, Point, Variance};
use crate::estimators::Goal;
use crate::numerics::linalg::dot;
use crate::solver::Equation;

impl Model<'_> {
    /// The chi-squared statistic for the hypothesis that the coefficients are `point`. NaN if the
    /// score's variance is not positive definite.
    pub fn score_test(&self, point: Point, kind: Variance, clusters: Clusters) -> f64 {
        let model = self.for_null(point.beta);
        let found = model.evaluate(point.beta);
        let score: Vec<f64> = point.estimable.iter().map(|&term| found.score[term]).collect();
        let meat = match model.meat_goal(kind) {
            _ if kind == Variance::Robust => model.robust_meat(point, clusters),
            (Goal::Equation, factor) => found.information.symmetrised().scaled(factor),
            (goal, factor) => {
                model.total(goal, point.beta, None).information.symmetrised().scaled(factor)
            }
        };
        let solved = meat.select(point.estimable).solve_definite(&score);
        solved.map_or(f64::NAN, |solved| dot(&solved, &score))
    }
}
