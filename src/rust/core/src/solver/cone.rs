//! Which coefficients are infinite. The data are separated along a direction if no *contrast*
//! (for most models, an event's covariates less a survivor's) has a negative product with it.
//! Such directions form a cone, and a coefficient has no finite estimate if one of them moves it.
//!
//! There are too many contrasts to list, so a vector is projected onto the cone by the active-set
//! method of Lawson and Hanson (1974), Solving Least Squares Problems, asking for the worst
//! contrast at each step.

use crate::numerics::linalg::{add_scaled, dot, scale};
use crate::runtime::checkpoint;
use crate::solver::Equation;
use faer::linalg::solvers::SolveLstsq;
use faer::Mat;

/// For a unit target, a product above minus this is rounding error.
const TIED: f64 = 1e-12;
/// A part of a projection that is below this is rounding error.
const ZERO: f64 = 1e-7;

/// The separating directions that move only `terms`, in units of the covariates' spreads.
pub struct Cone<'a, E> {
    equation: &'a E,
    terms: &'a [usize],
    spreads: Vec<f64>,
    /// The contrasts met so far, of unit length. Trying them first saves passes over the data.
    known: Vec<Vec<f64>>,
}

impl<'a, E: Equation> Cone<'a, E> {
    pub fn new(equation: &'a E, terms: &'a [usize]) -> Self {
        let usable = |spread: f64| if spread > 0.0 { spread } else { 1.0 };
        let spreads = equation.spreads().into_iter().map(usable).collect();
        Cone { equation, terms, spreads, known: Vec::new() }
    }

    /// For each coefficient, whether some separating direction moves it. `hint` is a likely one.
    pub fn infinite(&mut self, hint: &[f64]) -> Vec<bool> {
        let mut flags = vec![false; hint.len()];
        let signs: Vec<f64> = self.terms.iter().map(|&term| hint[term].signum()).collect();
        self.moved(&signs).into_iter().for_each(|term| flags[term] = true);
        for &term in self.terms {
            for side in [hint[term].signum(), -hint[term].signum()] {
                if !flags[term] {
                    self.moved(&self.axis(term, side)).into_iter().for_each(|k| flags[k] = true);
                }
            }
        }
        flags
    }

    /// Whether `term` can go to infinity with the sign of `side`.
    pub fn is_open(&mut self, term: usize, side: f64) -> bool {
        !self.moved(&self.axis(term, side.signum())).is_empty()
    }

    fn axis(&self, term: usize, side: f64) -> Vec<f64> {
        self.terms.iter().map(|&other| if other == term { side } else { 0.0 }).collect()
    }

    /// The terms that the projection of `target` moves.
    fn moved(&mut self, target: &[f64]) -> Vec<usize> {
        let parts = self.project(target).unwrap_or_default().into_iter().zip(self.terms);
        parts.filter(|(part, _)| part.abs() > ZERO).map(|(_, &term)| term).collect()
    }

    /// None if the projection is 0, or rounding error keeps it from being found.
    fn project(&mut self, target: &[f64]) -> Option<Vec<f64>> {
        let (mut active, mut direction) = (Active::default(), target.to_vec());
        for _ in 0..50 + 10 * target.len() {
            checkpoint();
            if direction.iter().all(|part| part.abs() <= ZERO) {
                break;
            }
            match self.violated(&direction)? {
                Some(contrast) => direction = active.admit(contrast, target)?,
                None => return Some(direction),
            }
        }
        None
    }

    /// A contrast that rules `direction` out, if there is one. None if that cannot be told.
    fn violated(&mut self, direction: &[f64]) -> Option<Option<Vec<f64>>> {
        if let Some(known) = self.known.iter().find(|known| dot(known, direction) < -ZERO) {
            return Some(Some(known.clone()));
        }
        let mut slopes = vec![0.0; self.spreads.len()];
        for (&term, part) in self.terms.iter().zip(direction) {
            // An outlier would magnify the rounding error in a part that should be 0.
            slopes[term] = if part.abs() > TIED / 100.0 { part / self.spreads[term] } else { 0.0 };
        }
        let worst = self.equation.worst_contrast(&slopes)?;
        let mut contrast: Vec<f64> =
            self.terms.iter().map(|&term| worst[term] / self.spreads[term]).collect();
        let length = dot(&contrast, &contrast).sqrt();
        if dot(&worst, &slopes) >= -TIED * length.max(1.0) {
            return Some(None);
        }
        scale(&mut contrast, length.recip());
        self.known.push(contrast.clone());
        Some(Some(contrast))
    }
}

/// The contrasts that hold the projection back, and their positive multipliers.
#[derive(Default)]
struct Active {
    contrasts: Vec<Vec<f64>>,
    multipliers: Vec<f64>,
}

impl Active {
    /// Adds `contrast`, drops those that no longer bind, and returns the new projection.
    fn admit(&mut self, contrast: Vec<f64>, target: &[f64]) -> Option<Vec<f64>> {
        self.contrasts.push(contrast);
        self.multipliers.push(0.0);
        loop {
            let (best, projection) = self.least_squares(target)?;
            let share = |k: usize| self.multipliers[k] / (self.multipliers[k] - best[k]);
            let negative = (0..best.len()).filter(|&k| best[k] < 0.0);
            let Some(first) = negative.min_by(|&a, &b| share(a).total_cmp(&share(b))) else {
                self.multipliers = best;
                return Some(projection);
            };
            let share = share(first);
            scale(&mut self.multipliers, 1.0 - share);
            add_scaled(&mut self.multipliers, share, &best);
            self.contrasts.remove(first);
            self.multipliers.remove(first);
        }
    }

    /// The multiples of the contrasts that make `target` shortest when added, and that sum.
    fn least_squares(&self, target: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let (size, count) = (target.len(), self.contrasts.len());
        if count == 0 || count > size {
            return None;
        }
        let factors = Mat::from_fn(size, count, |i, k| self.contrasts[k][i]).qr();
        let target = Mat::from_fn(size, 1, |i, _| target[i]);
        let (solved, basis) = (factors.solve_lstsq(&target), factors.compute_thin_Q());
        let rest = &target - &basis * (basis.transpose() * &target);
        let multipliers = solved.col(0).iter().map(|value| -value).collect();
        solved.is_all_finite().then(|| (multipliers, rest.col(0).iter().copied().collect()))
    }
}
