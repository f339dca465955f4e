//! Profile-likelihood limits.

use super::{Model, Point};
use crate::numerics::root::{self, Probe, Start};
use crate::solver::{solve_for, Cone, Control, Equation};
use crate::{Error, Result};

/// This near its target, one more step on the root of the deviance leaves no visible error.
const NEAR: f64 = 1e-5;
/// A fit that fails uses all its iterations, so only a few are tried.
const MOST_FAILURES: usize = 8;
/// In first guesses. A likelihood that has not fallen by then never will.
const FARTHEST: f64 = 1e9;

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
    model: &'a Model<'a>,
    free: Vec<bool>,
    term: usize,
    estimate: f64,
    step: f64,
    peak: f64,
    /// The farthest fit that fell short.
    inside: Vec<f64>,
    has_overshot: bool,
    failures: usize,
    error: Option<Error>,
}

impl Walk<'_> {
    fn rise(&mut self, distance: f64, z: f64) -> Rise {
        let mut start = self.inside.clone();
        start[self.term] = self.estimate + distance * self.step;
        let (root, slope) = match solve_for(self.model, &start, &self.free, Control::default()) {
            Ok(found) if found.converged || found.infinite.contains(&true) => {
                let fall = self.peak - found.end.objective.unwrap_or(f64::NAN);
                let root = (2.0 * fall).max(0.0).sqrt();
                if root < z {
                    self.inside = found.coefficients;
                }
                (root, -found.end.score[self.term] * self.step / root)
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

impl Model<'_> {
    /// The value of coefficient `term`, on the side that `step` points to, at which the profile
    /// log likelihood has fallen by `z^2 / 2`. `step` is a first guess at the distance. NaN if
    /// the search fails.
    pub fn profile_limit(&self, point: Point, term: usize, step: f64, z: f64) -> Result<f64> {
        let mut free = vec![false; point.beta.len()];
        point.estimable.iter().for_each(|&other| free[other] = other != term);
        let mut walk = Walk {
            model: self,
            free,
            term,
            estimate: point.beta[term],
            step,
            peak: self.evaluate(point.beta).objective.unwrap_or(f64::NAN),
            inside: point.beta.to_vec(),
            has_overshot: false,
            failures: 0,
            error: None,
        };
        let start = Start { at: 1.0, low: 0.0, high: f64::INFINITY, stride: 1.0 };
        let is_done = |rise: &Rise| rise.is_near() || rise.is_hopeless;
        let (distance, rise) = root::search(start, |distance| walk.rise(distance, z), is_done);
        if rise.is_near() {
            return Ok(walk.estimate + (distance + rise.step()) * step);
        }
        walk.error.map_or(Ok(()), Err)?;
        let is_open = !walk.has_overshot || Cone::new(self, point.estimable).is_open(term, step);
        Ok(if is_open { step * f64::INFINITY } else { f64::NAN })
    }
}
