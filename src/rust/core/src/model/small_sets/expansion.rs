//! The mean of a large set's score, to first order in the error of its intercept.
//!
//! A member has chance `p`, variance `w`, log odds of slope `a` and information `f = w a^2`, and
//! `z` is `x` less its mean under `f`. Each mean is `sum(c z) / sum(f)` for some `c`.

use super::sets::{chance, Member};
use crate::estimators::Method;
use crate::numerics::linalg::add_scaled;

struct Term {
    count: f64,
    p: f64,
    w: f64,
    a: f64,
}

impl Term {
    fn f(&self) -> f64 {
        self.w * self.a * self.a
    }

    fn mu(&self) -> f64 {
        self.a * self.p
    }

    /// The slope of `a`.
    fn bend(&self) -> f64 {
        self.a * (1.0 - self.a + self.mu())
    }
}

fn sum(terms: &[Term], value: impl Fn(&Term) -> f64) -> f64 {
    terms.iter().map(|term| term.count * value(term)).sum()
}

/// The score's mean over the mean number of events.
pub fn score_per_event(method: &Method, members: &[Member]) -> Vec<f64> {
    let term = |member: &Member| {
        let (p, w, a) = chance(method.link(), member.eta);
        Term { count: member.count, p, w, a }
    };
    let terms: Vec<Term> = members.iter().map(term).collect();
    let (information, sloped) = (sum(&terms, Term::f), sum(&terms, |t| t.w * t.a));
    let factors: Vec<f64> = match method {
        Method::Logit => terms.iter().map(|t| t.f() * t.p).collect(),
        Method::Cloglog => terms.iter().map(|t| t.f() * t.mu() / 2.0).collect(),
        Method::Marginal => {
            terms.iter().map(|t| t.f() * (t.a + information / (t.a * sloped))).collect()
        }
        _ => conditional_factors(&terms),
    };
    let total: f64 = terms.iter().zip(&factors).map(|(t, c)| t.count * c).sum();
    let (mut score, divisor) = (vec![0.0; members[0].x.len()], information * sum(&terms, |t| t.p));
    for ((member, t), c) in members.iter().zip(&terms).zip(factors) {
        add_scaled(&mut score, t.count * (c - total * t.f() / information) / divisor, member.x);
    }
    score
}

/// For the Poisson-binomial score, which would have mean 0 at the true intercept. Conditioning on
/// the number of events centres `a` at its mean under `w`.
fn conditional_factors(terms: &[Term]) -> Vec<f64> {
    let (information, variance) = (sum(terms, Term::f), sum(terms, |t| t.w));
    let mean = sum(terms, |t| t.w * t.a) / variance;
    let spread = sum(terms, |t| t.w * (t.a - mean).powi(2)) / information;
    let skew = 1.0 - sum(terms, |t| t.f() * t.mu()) / information;
    // What the intercept's error does to the conditional chances, over `w`.
    let shift = |t: &Term| {
        let gap = t.a - mean;
        (gap * skew - t.bend() - (1.0 - 2.0 * t.p) * gap * (t.a + mean)) / 2.0
    };
    let mean_shift = sum(terms, |t| t.w * shift(t)) / variance;
    let factor =
        |t: &Term| t.w * (t.bend() * (t.a - mean - spread * t.a) + t.a * (shift(t) - mean_shift));
    terms.iter().map(factor).collect()
}
