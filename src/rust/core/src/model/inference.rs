//! Score tests and profile-likelihood limits.

use super::{Clusters, Model, Point, Variance};
use crate::estimators::Goal;
use crate::numerics::cross_product::{cross_product, transform};
use crate::numerics::linalg::{dot, Matrix};
use crate::solver::{solve_for, Cone, Control, Equation};
use crate::{Error, Result};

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
        let jacobian = self.total(self.jacobian_goal(), point.beta, Some(trend)).information;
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

    /// The value of coefficient `term`, on the side that `step` points to, at which the profile
    /// log likelihood has fallen by `z^2 / 2`. `step` is a first guess at the distance. NaN if
    /// the search fails.
    pub fn profile_limit(&self, point: Point, term: usize, step: f64, z: f64) -> Result<f64> {
        let peak = self.evaluate(point.beta).objective.unwrap_or(f64::NAN);
        let mut free = vec![false; point.beta.len()];
        point.estimable.iter().for_each(|&other| free[other] = other != term);
        // Distances from the estimate, in steps: one that falls short and one that overshoots.
        let (mut short, mut long, mut distance) = (0.0, f64::INFINITY, 1.0);
        let (mut inside, mut failures) = (point.beta.to_vec(), 0);
        for _ in 0..200 {
            let mut start = inside.clone();
            start[term] = point.beta[term] + distance * step;
            let (root, slope, reached) = match solve_for(self, &start, &free, Control::default()) {
                Ok(found) if found.converged || found.infinite.contains(&true) => {
                    let root =
                        (2.0 * (peak - found.end.objective.unwrap_or(f64::NAN))).max(0.0).sqrt();
                    (root, -found.end.score[term] * step / root, found.coefficients)
                }
                Ok(_) | Err(Error::BadStart) => (f64::INFINITY, f64::NAN, Vec::new()),
                Err(error) => return Err(error),
            };
            // The square root of the deviance is nearly linear in the distance.
            let next = distance + (z - root) / slope;
            if (root - z).abs() < 1e-5 && next.is_finite() {
                return Ok(point.beta[term] + next * step);
            }
            if root < z {
                (short, inside) = (distance, reached);
            } else {
                long = distance;
            }
            let fallback = if long.is_finite() { (short + long) / 2.0 } else { 2.0 * distance };
            distance =
                if next > short && next < long.min(4.0 * distance) { next } else { fallback };
            // A fit that fails uses all its iterations, so only a few are tried.
            failures += usize::from(root.is_infinite());
            if long - short < 1e-12 * short || distance > 1e9 || failures > 8 {
                break;
            }
        }
        let is_open = long.is_infinite() || Cone::new(self, point.estimable).is_open(term, step);
        Ok(if is_open { step * f64::INFINITY } else { f64::NAN })
    }
}
