//! The estimators. Each says what one risk set adds to its estimating equation, to its influence
//! functions and to its variances; the sweep, the solver and the sandwich do the rest.

mod bp;
pub mod cloglog;
pub mod efficient;
mod efron;
mod exact;
pub mod logit;
mod marginal;
mod pb;
pub mod plug_in;
mod wmh;

use crate::layout::Layout;
use crate::sweep::{Curve, Plan, Predictor, RiskSet, Route, Tally};
pub use exact::add_residuals as add_conditional_residuals;
pub use plug_in::Pilot;

/// The model-based variances that need a sum of their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meat {
    /// Right under the model in risk sets of any size.
    Unbiased,
    /// The model's variance at the fitted probabilities.
    PlugIn,
    /// After Robins, Breslow and Greenland.
    Rbg,
}

/// What a sweep is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// The objective, the score and minus its derivative.
    Equation,
    Meat(Meat),
    /// Each row's influence on the score. A total `t` stands for `t[0] * x - t[1..]`, so adding
    /// `f * (1, m)` adds `f * (x - m)`.
    Influence,
}

pub trait Estimator: Sync {
    fn plan(&self, _at: &Predictor, _goal: Goal) -> Plan {
        Plan::Everywhere(Route::Sums(1))
    }

    fn equation<'a>(&'a self, set: &RiskSet, tally: &mut Tally<'a, '_>);

    fn influence<'a>(&'a self, set: &RiskSet, tally: &mut Tally<'a, '_>);

    /// The variance of the score, which need not be symmetric yet. For a likelihood it is the
    /// information.
    fn meat<'a>(&'a self, _meat: Meat, set: &RiskSet, tally: &mut Tally<'a, '_>) {
        self.equation(set, tally);
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Method {
    Bp,
    /// Breslow-Peto with weights `1 / (1 - p)`, where `p` is fitted at `beta` and at most `cap`.
    Efficient {
        beta: Vec<f64>,
        cap: f64,
    },
    Wmh,
    Exact,
    Marginal,
    /// The Poisson-binomial likelihood, with its intercepts profiled out.
    Pb,
    /// The same with intercepts from another fit.
    PbPlugIn(Pilot),
    Logit,
    Cloglog,
    /// Only a source of intercepts for [`Method::PbPlugIn`].
    Efron,
}

/// How the hazard at one time follows from `mu = exp(intercept + eta)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Log,
    Logit,
    Cloglog,
}

impl Link {
    pub fn hazard(self) -> Curve {
        match self {
            Link::Log => Curve::Identity,
            Link::Logit => Curve::Logistic,
            Link::Cloglog => Curve::Cloglog,
        }
    }
}

impl Method {
    /// The estimator for a sweep of `layout` at `beta`.
    pub fn estimator<'a>(&self, layout: &'a Layout, beta: &[f64]) -> Box<dyn Estimator + 'a> {
        match self {
            Method::Bp => Box::new(bp::Bp),
            Method::Efficient { beta, cap } => {
                Box::new(efficient::Efficient::new(layout, beta, *cap))
            }
            Method::Wmh => Box::new(wmh::Wmh),
            Method::Exact => Box::new(exact::Exact),
            Method::Marginal => Box::new(marginal::Marginal),
            Method::Pb => Box::new(pb::Pb),
            Method::PbPlugIn(pilot) => Box::new(plug_in::PlugIn::new(layout, pilot, beta)),
            Method::Logit => Box::new(logit::Logit),
            Method::Cloglog => Box::new(cloglog::Cloglog),
            Method::Efron => Box::new(efron::Efron),
        }
    }

    pub fn link(&self) -> Link {
        match self {
            Method::Bp | Method::Efficient { .. } | Method::Efron => Link::Log,
            Method::Wmh | Method::Exact | Method::Logit => Link::Logit,
            Method::Marginal | Method::Pb | Method::PbPlugIn(_) | Method::Cloglog => Link::Cloglog,
        }
    }

    pub fn has_objective(&self) -> bool {
        *self != Method::Wmh
    }
}
