//! The Poisson-binomial partial likelihood of Cho, Hong and Du, An Accurate Computational Approach
//! for Partial Likelihood Using Poisson-Binomial Distributions. Here each time's intercept is that of
//! the full likelihood at every value of the coefficients, so the origin of x does not matter.
//!
//! A row's odds are `w = expm1(mu)`, and `a` and `b` are the first two derivatives of `ln(w)` in
//! `ln(mu)`. `pi` is its chance of failing given `d`, `v` is as in the full likelihood, and `v'` is
//! the slope of `v`.
//!
//! ```text
//! objective   ln(prod(w over the events) / e_d(w))
//! z           x - sum(v x) / sum(v)               the slope of ln(mu), as the intercept follows
//! g           sum((y - pi) a)                     the score for the intercept, which is not quite 0
//! score       sum((y - pi) a z)
//! Jacobian    Cov(sum(a z y) | d) - sum((y - pi) b z z') + g sum(v' z z') / sum(v)
//! ```

use super::bias::{Bias, Chance, NullSet, SmallSets};
use super::cloglog::{self, CloglogIntercepts, Profile};
use super::exact::log_subset_chance;
use super::method::{Facts, Goal, Link, Meat, Method, ModelVariance, Objective, Rivals, Work};
use crate::kernel::{self, Kernel, Odds};
use crate::layout::Layout;
use crate::numerics::linalg::{add_scaled, scale};
use crate::sweep::{Curve, Hazard, Plan, Predictor, RiskSet, Tally};

pub struct Pb;

impl Method for Pb {
    fn facts(&self) -> Facts<'_> {
        Facts {
            name: "pb_profile",
            link: Link::Cloglog,
            objective: Objective::Counted(log_subset_chance),
            jacobian: Goal::Equation,
            rivals: Rivals::Survivors,
            baseline: &CloglogIntercepts,
            small_sets: SmallSets::Biased(&Pb),
            work: Work::Passes,
            first_step: None,
        }
    }

    fn plan(&self, at: &Predictor, goal: Goal) -> Plan {
        Plan::by_time(at, |set| {
            let odds = Odds::Grouped { intercept: cloglog::largest_intercept(set) };
            kernel::route(set, odds, goal == Goal::Influence)
        })
    }

    fn equation(&self, set: &RiskSet, tally: &mut Tally) {
        let Some(profile) = Profile::new(set) else { return };
        let (intercept, centre) = (profile.intercept, profile.centre());
        let kernel = Kernel::new(set, Odds::Grouped { intercept });
        let g_over_v = kernel.gradient()[0] / profile.v[0];
        let mut moment = kernel.intercept_information();
        add_scaled(&mut moment, g_over_v, &profile.v_slope);
        add_about(&kernel, &moment, &centre, tally);
        tally.add_events(set, &[g_over_v], |row| {
            Hazard::new(set.at.eta[row] + intercept).bend_slope()
        });
        tally.add_curve(set, &[g_over_v], Curve::Identity, intercept);
    }

    fn influence(&self, set: &RiskSet, tally: &mut Tally) {
        let Some(profile) = Profile::new(set) else { return };
        let (odds, centre) = (Odds::Grouped { intercept: profile.intercept }, profile.centre());
        let kernel = Kernel::new(set, odds);
        kernel.add_influence(odds, &centre, tally);
        // A row also moves the score through the intercept.
        let mut cross = cross_information(&kernel, &centre);
        scale(&mut cross, profile.v[0].recip());
        cloglog::add_residuals(set, profile.intercept, &cross, tally);
    }

    fn variance(&self, _meat: Meat, _layout: &Layout) -> ModelVariance {
        ModelVariance::Inverse
    }

    fn meat(&self, _meat: Meat, set: &RiskSet, tally: &mut Tally) {
        self.equation(set, tally);
    }
}

/// Adds the kernel's term when the intercept falls by `origin'change` as the coefficients change.
/// `moment` is the information's row for the intercept.
pub(super) fn add_about(kernel: &Kernel, moment: &[f64], origin: &[f64], tally: &mut Tally) {
    kernel.add_term(tally);
    tally.add_score(-kernel.gradient()[0], origin);
    tally.recentre(moment, origin);
}

/// Minus the derivative of the score with respect to the intercept.
pub(super) fn cross_information(kernel: &Kernel, origin: &[f64]) -> Vec<f64> {
    let mut cross = kernel.intercept_information();
    let own = cross[0];
    add_scaled(&mut cross, -own, origin);
    cross
}

impl Bias for Pb {
    fn method(&self) -> &'static str {
        self.facts().name
    }

    fn null_multiple(&self, n: f64, d: f64) -> f64 {
        cloglog::null_multiple(n, d)
    }

    fn null_information(&self, set: NullSet) -> [f64; 2] {
        [set.variance - 2.0 * set.loss; 2]
    }

    /// The score would have mean 0 at the true intercept. Conditioning on the number of events
    /// centres `a` at its mean under `w`.
    fn factors(&self, members: &[Chance]) -> Vec<f64> {
        let (information, variance) =
            (Chance::sum(members, Chance::f), Chance::sum(members, |t| t.w));
        let mean = Chance::sum(members, |t| t.w * t.a) / variance;
        let spread = Chance::sum(members, |t| t.w * (t.a - mean).powi(2)) / information;
        let skew = 1.0 - Chance::sum(members, |t| t.f() * t.mu()) / information;
        // What the intercept's error does to the conditional chances, over `w`.
        let shift = |t: &Chance| {
            let gap = t.a - mean;
            (gap * skew - t.b() - (1.0 - 2.0 * t.p) * gap * (t.a + mean)) / 2.0
        };
        let mean_shift = Chance::sum(members, |t| t.w * shift(t)) / variance;
        let factor = |t: &Chance| {
            t.w * (t.b() * (t.a - mean - spread * t.a) + t.a * (shift(t) - mean_shift))
        };
        members.iter().map(factor).collect()
    }
}
