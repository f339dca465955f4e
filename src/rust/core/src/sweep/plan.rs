//! Which route each risk set takes: a short power series from running sums, or a pass over its
//! members. The choice rests on a bound on the series' error.

use super::{Predictor, RiskSet, Sweep};
use std::ops::Range;

pub const MOST_POWERS: usize = 32;
/// The relative error allowed in the second derivative of a series.
const TOLERANCE: f64 = 1e-14;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Route {
    /// From power sums up to this order.
    Sums(u8),
    /// By a pass over the members. Sums of order 1 are there as well.
    Direct,
}

impl Route {
    /// The route for a series whose k-th term is at most `ratio^(k - 1)` times the first.
    pub fn geometric(ratio: f64, set: &RiskSet) -> Route {
        Route::by_terms(set, |_| ratio)
    }

    /// The route for a series whose term k + 1 is at most `ratio(k)` times term k.
    pub fn by_terms(set: &RiskSet, ratio: impl Fn(f64) -> f64) -> Route {
        let mut term = 1.0;
        let order = (1..=MOST_POWERS).find(|&k| {
            term *= ratio(k as f64);
            (0.0..TOLERANCE).contains(&(term * ((k + 1) * (k + 1)) as f64))
        });
        // A pass over a handful of rows is quicker than the series.
        order.filter(|&order| set.size() > order).map_or(Route::Direct, |k| Route::Sums(k as u8))
    }

    #[inline(always)]
    pub fn order(self) -> usize {
        match self {
            Route::Sums(order) => order as usize,
            Route::Direct => 1,
        }
    }
}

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
