//! One sandwich for every estimator.

use super::{ties, Clusters, Model, Point};
use crate::estimators::{Goal, Meat, ModelVariance};
use crate::numerics::linalg::Matrix;
use crate::solver::Equation;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Variance {
    /// The inverse of the information.
    Naive,
    /// That, times the share of those at risk who do not fail. `everyone` is their weight, if sets
    /// with no events count too.
    Lazy {
        everyone: Option<f64>,
    },
    Model(Meat),
    Robust,
}

impl Model<'_> {
    /// Aliased terms get zeros.
    pub fn variance(&self, point: Point, kind: Variance, clusters: Clusters) -> Matrix {
        match kind {
            Variance::Naive => self.bread(point).symmetrised(),
            Variance::Lazy { everyone } => {
                self.bread(point).symmetrised().scaled(self.surviving_share(everyone))
            }
            Variance::Robust => self.bread(point).sandwich(&self.robust_meat(point, clusters)),
            Variance::Model(meat) => match self.method.variance(meat, self.data.base()) {
                ModelVariance::Inverse => self.bread(point).symmetrised(),
                ModelVariance::Sandwich => self
                    .bread(point)
                    .sandwich(&self.total(Goal::Meat(meat), point.beta, None).information),
                ModelVariance::InverseOf(other) => {
                    self.with(other).bread(Point { information: None, ..point })
                }
            },
        }
    }

    fn surviving_share(&self, everyone: Option<f64>) -> f64 {
        let at_risk: f64 = ties::at_risk(self.data.base()).iter().sum();
        1.0 - self.events() / everyone.map_or(at_risk, |everyone| everyone.max(at_risk))
    }

    /// The inverse of minus the score's derivative, or NaN if there is none.
    pub fn bread(&self, point: Point) -> Matrix {
        let own = || self.total(self.facts().jacobian, point.beta, None).information;
        let inverse = match point.information.filter(|_| self.facts().jacobian == Goal::Equation) {
            Some(known) => known.inverse_within(point.estimable),
            None => own().inverse_within(point.estimable),
        };
        inverse
            .unwrap_or_else(|| Matrix::from_fn(point.beta.len(), point.beta.len(), |_, _| f64::NAN))
    }

    /// What gives a model-based variance of the score, and what to multiply that by.
    pub(super) fn meat_goal(&self, kind: Variance) -> (Goal, f64) {
        let is_own =
            |meat| matches!(self.method.variance(meat, self.data.base()), ModelVariance::Sandwich);
        match kind {
            Variance::Model(meat) if is_own(meat) => (Goal::Meat(meat), 1.0),
            Variance::Lazy { everyone } => (self.facts().jacobian, self.surviving_share(everyone)),
            _ => (self.facts().jacobian, 1.0),
        }
    }
}
