//! The route that each risk set takes.

use super::{Predictor, RiskSet, Route, Sweep};
use std::ops::Range;

pub enum Plan {
    Everywhere(Route),
    ByTime(Vec<Route>),
}

impl Plan {
    /// Asks `choose` about each risk set, whose sums have order 1 and no covariates.
    pub fn by_time(at: &Predictor, choose: impl Fn(&RiskSet) -> Route + Sync) -> Plan {
        let orders = Sweep::outline(at, |set| match choose(set) {
            Route::Sums(order) => [f64::from(order)],
            Route::Direct => [0.0],
        });
        let route =
            |&order: &f64| if order > 0.0 { Route::Sums(order as u8) } else { Route::Direct };
        Plan::ByTime(crate::runtime::memory::collect(orders.iter().map(route)))
    }

    #[inline(always)]
    pub fn route(&self, time: usize) -> Route {
        match self {
            Plan::Everywhere(route) => *route,
            Plan::ByTime(routes) => routes[time],
        }
    }

    /// The highest order among `times`.
    pub fn order(&self, times: Range<usize>) -> usize {
        match self {
            Plan::Everywhere(route) => route.order(),
            Plan::ByTime(routes) => routes[times].iter().map(|r| r.order()).max().unwrap_or(1),
        }
    }
}
