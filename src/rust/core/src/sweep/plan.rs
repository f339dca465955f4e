//! The route that each risk set takes.

use super::dominant::{self, Upkeep};
use super::{Predictor, RiskSet, Route, Sweep};
use crate::runtime::memory;
use std::ops::Range;

pub enum Plan {
    Everywhere(Route),
    ByTime {
        routes: Vec<Route>,
        /// The rows that are left out of the power sums, in order.
        dominant: Vec<u32>,
    },
}

/// For sums of a [`super::Curve`].
const CURVES: Upkeep = Upkeep { light_hazard: 0.19, per_set: 2.0, per_event: 0.0 };

impl Plan {
    /// Asks `choose` about each risk set, whose sums have order 1 and no covariates.
    pub fn by_time(at: &Predictor, choose: impl Fn(&RiskSet) -> Route + Sync) -> Plan {
        Plan::with_upkeep(at, choose, CURVES)
    }

    /// The same, for an estimator that does more with a dominant row.
    pub fn with_upkeep(
        at: &Predictor,
        choose: impl Fn(&RiskSet) -> Route + Sync,
        upkeep: Upkeep,
    ) -> Plan {
        let (routes, log_totals) = ask(at, &Plan::Everywhere(Route::Sums(1)), &choose);
        let dominant = dominant::choose(at, &routes, |time| log_totals[time], upkeep);
        if !dominant.is_empty() {
            let outline = vec![Route::Sums(1); routes.len()];
            let outline = Plan::ByTime { routes: outline, dominant: dominant.clone() };
            let (split, _) = ask(at, &outline, &choose);
            if dominant::cost_of_passes(at, &split) < dominant::cost_of_passes(at, &routes) {
                return Plan::ByTime { routes: split, dominant };
            }
        }
        Plan::ByTime { routes, dominant: Vec::new() }
    }

    #[inline(always)]
    pub fn route(&self, time: usize) -> Route {
        match self {
            Plan::Everywhere(route) => *route,
            Plan::ByTime { routes, .. } => routes[time],
        }
    }

    /// The highest order among `times`.
    pub fn order(&self, times: Range<usize>) -> usize {
        match self {
            Plan::Everywhere(route) => route.order(),
            Plan::ByTime { routes, .. } => {
                routes[times].iter().map(|r| r.order()).max().unwrap_or(1)
            }
        }
    }

    #[inline(always)]
    pub fn dominant(&self) -> &[u32] {
        match self {
            Plan::Everywhere(_) => &[],
            Plan::ByTime { dominant, .. } => dominant,
        }
    }
}

/// Each set's route and, if that is direct, the log of its total risk.
fn ask(
    at: &Predictor,
    outline: &Plan,
    choose: &(impl Fn(&RiskSet) -> Route + Sync),
) -> (Vec<Route>, Vec<f64>) {
    let swept = Sweep { width: 1, ..Sweep::new(at, outline, 0) }.run(&|set, tally| {
        tally.record(&match choose(set) {
            Route::Sums(order) => [f64::from(order), 0.0],
            Route::Direct => [0.0, set.whole.log_total()],
        })
    });
    let route =
        |pair: &[f64]| if pair[0] > 0.0 { Route::Sums(pair[0] as u8) } else { Route::Direct };
    let pairs = || swept.records.chunks_exact(2);
    (memory::collect(pairs().map(route)), memory::collect(pairs().map(|pair| pair[1])))
}
