//! The mean of a large set's score, to first order in the error of its intercept.

use super::member::{Member, Suspect};
use crate::estimators::Chance;
use crate::numerics::linalg::add_scaled;

/// The score's mean over the mean number of events.
pub fn score_per_event(suspect: &Suspect, members: &[Member]) -> Vec<f64> {
    let chances: Vec<Chance> = members.iter().map(|m| suspect.chance(m.eta, m.count)).collect();
    let (information, factors) = (Chance::sum(&chances, Chance::f), suspect.bias.factors(&chances));
    let total: f64 = chances.iter().zip(&factors).map(|(t, c)| t.count * c).sum();
    let divisor = information * Chance::sum(&chances, |t| t.p);
    let mut score = vec![0.0; members[0].x.len()];
    for ((member, t), c) in members.iter().zip(&chances).zip(factors) {
        add_scaled(&mut score, t.count * (c - total * t.f() / information) / divisor, &member.x);
    }
    score
}
