//! The choice among the kernel's routes.

use super::chance::Odds;
use crate::sweep::{Members, Plan, Predictor, RiskSet, Route, Upkeep, MOST_POWERS};

/// Convolution beats a pass while the rows, times the events and the width, are fewer than this.
const SMALL_WORK: f64 = 40_000.0;
/// The series for grouped odds then needs about all its powers.
const LIGHT_HAZARD: f64 = 0.15;
/// The most entries in the table that convolution keeps.
const LARGEST_TABLE: f64 = 4e6;

/// `odds` may overstate each intercept. `pi (1 - pi)` has more terms than `pi`, so say if it will
/// be needed.
pub fn plan(at: &Predictor, odds: impl Fn(&RiskSet) -> Odds + Sync, needs_variance: bool) -> Plan {
    let per_event = at.layout.width() as f64 / 120.0;
    let upkeep = Upkeep { light_hazard: LIGHT_HAZARD, per_set: 6.0, per_event };
    Plan::with_upkeep(at, |set| route(set, odds(set), needs_variance), upkeep)
}

/// Whether a set on the direct route is best convolved.
pub fn is_small(set: &RiskSet) -> bool {
    let most = SMALL_WORK / ((set.d() + 8.0) * set.cases.len().min(32) as f64);
    set.size() as f64 <= most && total_weight(set, set.members()) <= most
}

fn total_weight(set: &RiskSet, members: Members) -> f64 {
    members.rows.iter().map(|row| set.at.layout.weight(row)).sum()
}

/// The route on which the kernel keeps full accuracy.
fn route(set: &RiskSet, odds: Odds, needs_variance: bool) -> Route {
    if set.survivors.is_empty() {
        return Route::Sums(1);
    }
    let dominant = set.dominant().map_or(0.0, |members| total_weight(set, members));
    let table = dominant * set.d().min(dominant + 2.0 * MOST_POWERS as f64);
    // Newton's identities take d steps, which heavy weights can make more than a pass.
    if set.d() > 20.0 * set.size() as f64 || table > LARGEST_TABLE || set.light().is_empty() {
        return Route::Direct;
    }
    match odds {
        Odds::Proportional => proportional_route(set, needs_variance),
        Odds::Grouped { intercept } => grouped_route(set, intercept, needs_variance),
    }
}

/// The largest light row's share of their risk.
fn largest_share(set: &RiskSet) -> f64 {
    (set.light().top() - set.light().level()).exp() / set.light().total()
}

/// The ratio of successive terms is at most `w_max e_(d-1) / e_d`, and
/// `d e_d >= e_(d-1) (P_1 - (d - 1) w_max)`.
fn proportional_route(set: &RiskSet, needs_variance: bool) -> Route {
    let d = set.d();
    let last = if needs_variance { 2.0 * d } else { d };
    if d == 1.0 && (!needs_variance || largest_share(set) < 0.999) {
        return Route::Sums(last as u8);
    }
    let share = largest_share(set);
    let ratio = d * share / (1.0 - (d - 1.0) * share).max(0.0);
    Route::by_terms(set.size(), |k| if k >= last && ratio < 0.3 { 0.0 } else { ratio })
}

/// `ln(1 + rho (exp(mu) - 1))` has radius `ln(1 + 1 / rho)`, where `rho = e_(d-1) / e_d`.
fn grouped_route(set: &RiskSet, intercept: f64, needs_variance: bool) -> Route {
    let (d, mu) = (set.d(), (set.light().top() + intercept).exp().max(1e-100));
    if d == 1.0 && !needs_variance {
        return Route::by_terms(set.size(), |k| if mu < 4.0 { mu / (k + 1.0) } else { 1.0 });
    }
    let share = largest_share(set);
    let crowding = (d - 1.0) * share * mu.exp_m1() / mu;
    let radius = ((1.0 - crowding).max(0.0) * mu / (share * d)).ln_1p();
    Route::geometric(mu / radius.min(3.0), set.size())
}
