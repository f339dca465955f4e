//! A row of a risk set, with the hazard that it is taken to have had, and the method on trial.

use crate::estimators::{by_name, Bias, Chance, Link, Method, Shared, SmallSets};
use std::rc::Rc;

#[derive(Clone)]
pub struct Member {
    pub x: Rc<[f64]>,
    pub offset: f64,
    /// The linear predictor with the set's intercept.
    pub eta: f64,
    /// The subjects that this stands for: 1 in a simulated set.
    pub count: f64,
    pub is_event: bool,
}

/// A method of one step whose score small sets bias.
#[derive(Clone)]
pub struct Suspect {
    pub method: Shared,
    pub bias: &'static dyn Bias,
    pub link: Link,
}

impl Suspect {
    /// The one by which `method` is judged, if it is.
    pub fn of(method: &dyn Method) -> Option<Suspect> {
        let SmallSets::Biased(bias) = method.facts().small_sets else { return None };
        Some(Suspect { method: by_name(bias.method(), 1.0)?, bias, link: method.facts().link })
    }

    pub fn chance(&self, eta: f64, count: f64) -> Chance {
        match self.link {
            Link::Logit => Chance::logit(eta, count),
            _ => Chance::cloglog(eta, count),
        }
    }
}
