//! Score tests.

use super::{Clusters, Model, Point, Variance};
use crate::estimators::Goal;
use crate::numerics::cross_product::{cross_product, transform};
use crate::numerics::linalg::{dot, Matrix};
use crate::solver::Equation;

/// A score for extra terms, and its variance once the fitted coefficients are allowed for.
pub struct Trend {
    pub score: Vec<f64>,
    pub variance: Matrix,
}

impl Model<'_> {
    /// The chi-squared statistic for the hypothesis that the coefficients are `point`. NaN if the
    /// score's variance is not positive definite.
    pub fn score_test(&self, point: Point, kind: Variance, clusters: Clusters) -> f64 {
        let model = self.for_null(point.beta);
        let all = model.evaluate(point.beta).score;
        let score: Vec<f64> = point.estimable.iter().map(|&term| all[term]).collect();
        let meat = match kind {
            Variance::Robust => model.robust_meat(point, clusters),
            _ => model.model_meat(point, kind, None),
        };
        let solved = meat.select(point.estimable).solve_definite(&score);
        solved.map_or(f64::NAN, |solved| dot(&solved, &score))
    }

    /// The score for adding each covariate times `trend`, which has a value for each time.
    pub fn trend(&self, point: Point, trend: &[f64], kind: Variance, clusters: Clusters) -> Trend {
        let jacobian = self.total(self.facts().jacobian, point.beta, Some(trend)).information;
        let projection = jacobian.times(&self.bread(point));
        let mut score = self.total(Goal::Equation, point.beta, Some(trend)).score;
        crate::numerics::linalg::add_scaled(
            &mut score,
            -1.0,
            &projection.apply(&self.evaluate(point.beta).score),
        );
        if kind == Variance::Robust {
            let mut sums = self.influence(point, clusters, Some(trend));
            sums.add_scaled(-1.0, &transform(self.influence(point, clusters, None), &projection));
            return Trend { score, variance: cross_product(&sums, |_| 1.0) };
        }
        let squares: Vec<f64> = trend.iter().map(|value| value * value).collect();
        let mut variance = self.model_meat(point, kind, Some(&squares));
        variance.add_scaled(-2.0, &projection.times(&self.model_meat(point, kind, Some(trend))));
        variance.add_scaled(1.0, &projection.sandwich(&self.model_meat(point, kind, None)));
        Trend { score, variance: variance.symmetrised() }
    }
}
