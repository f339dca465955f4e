//! The Poisson-binomial partial likelihood of Cho, Hong and Du, An Accurate Computational Approach
//! for Partial Likelihood Using Poisson-Binomial Distributions. Here each time's intercept is
//! estimated again at every value of the coefficients, so the origin of x does not matter.

use super::cloglog::{self, Profile};
use super::{Estimator, Goal};
use crate::kernel::{self, Kernel, Odds};
use crate::numerics::linalg::{add_scaled, scale};
use crate::sweep::{Curve, Hazard, Plan, Predictor, RiskSet, Tally};

pub struct Pb;

impl Estimator for Pb {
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
        // The intercept is not linear in the coefficients, and the score for it is not quite 0.
        let pull = kernel.gradient()[0] / profile.bend[0];
        let mut moment = kernel.intercept_information();
        add_scaled(&mut moment, pull, &profile.bend_slope);
        add_about(&kernel, &moment, &centre, tally);
        tally.add_events(set, &[pull], |row| Hazard::new(set.at.eta[row] + intercept).bend_slope());
        tally.add_curve(set, &[pull], Curve::Identity, intercept);
    }

    fn influence(&self, set: &RiskSet, tally: &mut Tally) {
        let Some(profile) = Profile::new(set) else { return };
        let (odds, centre) = (Odds::Grouped { intercept: profile.intercept }, profile.centre());
        let kernel = Kernel::new(set, odds);
        kernel.add_influence(odds, &centre, tally);
        // A row also moves the score through the intercept.
        let mut fall = score_fall(&kernel, &centre);
        scale(&mut fall, profile.bend[0].recip());
        cloglog::add_residuals(set, profile.intercept, &fall, tally);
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
pub(super) fn score_fall(kernel: &Kernel, origin: &[f64]) -> Vec<f64> {
    let mut fall = kernel.intercept_information();
    let own = fall[0];
    add_scaled(&mut fall, -own, origin);
    fall
}
