//! Profile-likelihood limits, for anything that can be fitted with a coefficient held.

use super::{Control, Solution};
use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::numerics::root::{self, Probe, Start};
use crate::{Error, Result};

/// This near its target, one more step on the root of the deviance leaves no visible error.
const NEAR: f64 = 1e-5;
/// A fit that fails uses all its iterations, so only a few are tried.
const MOST_FAILURES: usize = 8;
/// In first guesses. A likelihood that has not fallen by then never will.
const FARTHEST: f64 = 1e9;

/// The other coefficients are found only this well, as the last step's gain can be added unseen.
const ROUGH: Control = Control { eps: 2e-5, max_iterations: 100 };
/// A fit starts along the tangent only if that moves the linear predictor by less than this, or
/// by less than the one coefficient would.
const LONGEST_GUESS: f64 = 3.0;

/// A fit with some coefficients held.
pub struct Trial {
    pub coefficients: Vec<f64>,
    pub objective: f64,
    pub score: Vec<f64>,
}

impl Solution {
    /// With the objective and score that one more step would give. None if the search failed.
    pub fn into_trial(self) -> Option<Trial> {
        let (free, Solution { coefficients, end, converged, infinite, .. }) =
            (self.estimable(), self);
        let own: Vec<f64> = free.iter().map(|&term| end.score[term]).collect();
        let solved = converged.then(|| end.information.select(&free).solve(&own)).flatten();
        let (mut step, mut score) = (vec![0.0; coefficients.len()], end.score);
        free.iter().zip(solved.unwrap_or_default()).for_each(|(&term, by)| step[term] = by);
        let objective = end.objective.unwrap_or(f64::NAN) + dot(&step, &score) / 2.0;
        add_scaled(&mut score, -1.0, &end.information.apply(&step));
        (converged || infinite.contains(&true)).then_some(Trial { coefficients, objective, score })
    }
}

/// Fits the coefficients that are marked, from a start that gives the others their values.
type Solve<'a> = dyn Fn(&[f64], &[bool], Control) -> Result<Option<Trial>> + 'a;

pub struct Profile<'a> {
    pub solve: &'a Solve<'a>,
    /// Whether a coefficient can go to infinity with the sign of a step.
    pub is_open: &'a dyn Fn(usize, f64) -> bool,
    /// The largest move of the linear predictor that a change of the coefficients makes.
    pub reach: &'a dyn Fn(&[f64]) -> f64,
    pub estimate: &'a [f64],
    pub estimable: &'a [usize],
    /// The objective at the estimate, and the inverse information if that is to hand.
    pub peak: f64,
    pub inverse: Option<Matrix>,
}

/// The value of a coefficient at which the profile log likelihood has fallen by `z^2 / 2`.
#[derive(Clone, Copy)]
pub struct Limit {
    pub term: usize,
    /// A first guess at its distance from the estimate, whose sign gives the side.
    pub step: f64,
    pub z: f64,
    /// A number of steps that is known to be too many, or infinity.
    pub farthest: f64,
}

/// The square root of the deviance, which is nearly linear in the distance, less its target.
struct Rise {
    miss: f64,
    slope: f64,
    is_hopeless: bool,
}

impl Probe for Rise {
    fn miss(&self) -> f64 {
        self.miss
    }

    fn step(&self) -> f64 {
        -self.miss / self.slope
    }
}

impl Rise {
    fn is_near(&self) -> bool {
        self.miss.abs() < NEAR && self.step().is_finite()
    }
}

/// The fits along one side of one coefficient. Distances from the estimate are in `step`s.
struct Walk<'a> {
    profile: &'a Profile<'a>,
    free: Vec<bool>,
    term: usize,
    estimate: f64,
    step: f64,
    /// The farthest fit that fell short.
    inside: Vec<f64>,
    /// How the coefficients follow this one near the estimate.
    tangent: Vec<f64>,
    has_overshot: bool,
    failures: usize,
    error: Option<Error>,
}

impl Walk<'_> {
    fn guess(&self, value: f64) -> Vec<f64> {
        let (mut start, change) = (self.inside.clone(), value - self.inside[self.term]);
        let mut alone = vec![0.0; start.len()];
        alone[self.term] = 1.0;
        let reach = |along: &[f64]| (change * (self.profile.reach)(along)).abs();
        if !self.tangent.is_empty() && reach(&self.tangent) < reach(&alone).max(LONGEST_GUESS) {
            add_scaled(&mut start, change, &self.tangent);
        }
        start[self.term] = value;
        start
    }

    fn rise(&mut self, distance: f64, z: f64) -> Rise {
        let start = self.guess(self.estimate + distance * self.step);
        let (root, slope) = match (self.profile.solve)(&start, &self.free, ROUGH) {
            Ok(Some(found)) => {
                let root = (2.0 * (self.profile.peak - found.objective)).max(0.0).sqrt();
                if root < z {
                    self.inside = found.coefficients;
                }
                (root, -found.score[self.term] * self.step / root)
            }
            other => {
                self.error = other.err().filter(|error| *error != Error::BadStart);
                self.failures += 1;
                (f64::INFINITY, f64::NAN)
            }
        };
        self.has_overshot |= root >= z;
        let is_hopeless =
            self.error.is_some() || self.failures > MOST_FAILURES || distance > FARTHEST;
        Rise { miss: root - z, slope, is_hopeless }
    }
}

impl Profile<'_> {
    /// NaN where the search fails.
    pub fn limits(&self, wanted: &[Limit]) -> Result<Vec<f64>> {
        let limit = |&limit: &Limit| {
            let slopes = |inverse: &Matrix| {
                let row = inverse.row(limit.term);
                row.iter().map(|covariance| covariance / row[limit.term]).collect()
            };
            let inverse = self.inverse.as_ref().filter(|all| all[(limit.term, limit.term)] > 0.0);
            self.limit(limit, inverse.map(slopes).unwrap_or_default())
        };
        wanted.iter().map(limit).collect()
    }

    fn limit(&self, Limit { term, step, z, farthest }: Limit, tangent: Vec<f64>) -> Result<f64> {
        let mut free = vec![false; self.estimate.len()];
        self.estimable.iter().for_each(|&other| free[other] = other != term);
        let mut walk = Walk {
            profile: self,
            free,
            term,
            estimate: self.estimate[term],
            step,
            tangent,
            inside: self.estimate.to_vec(),
            has_overshot: false,
            failures: 0,
            error: None,
        };
        let start = Start { at: 1.0, low: 0.0, high: farthest, stride: 1.0 };
        let is_done = |rise: &Rise| rise.is_near() || rise.is_hopeless;
        let (distance, rise) = root::search(start, |distance| walk.rise(distance, z), is_done);
        if rise.is_near() {
            return Ok(walk.estimate + (distance + rise.step()) * step);
        }
        walk.error.map_or(Ok(()), Err)?;
        let is_open = !walk.has_overshot || (self.is_open)(term, step);
        Ok(if is_open { step * f64::INFINITY } else { f64::NAN })
    }
}
