//! Damped Newton steps for every estimator, with aliased and infinite coefficients found on the way.

use crate::aliasing::{self, Alias};
use crate::cone::Cone;
use crate::linalg::{dot, Matrix};
use crate::runtime::{checkpoint, report_iteration};
use crate::{Error, Result};

/// An estimating equation at one value of the coefficients.
#[derive(Debug, Clone)]
pub struct Evaluation {
    /// What the score is the gradient of, if there is such a function.
    pub objective: Option<f64>,
    pub score: Vec<f64>,
    /// Minus the derivative of the score, a row per equation.
    pub information: Matrix,
    /// The size of the information's diagonal before anything was subtracted from it.
    pub gross: Vec<f64>,
}

pub trait Equation {
    fn evaluate(&self, beta: &[f64]) -> Evaluation;

    /// The spread of each covariate, which turns a step into a change of the linear predictor.
    fn scales(&self) -> Vec<f64>;

    /// The total weight of the events.
    fn events(&self) -> f64;

    /// Like [`Equation::scales`], but typical of most rows where there are outliers.
    fn spreads(&self) -> Vec<f64> {
        self.scales()
    }

    /// Of the contrasts that define the [`Cone`], the one whose product with `direction` is
    /// least; or any vector with a product of 0 or more if no contrast's is negative. None if it
    /// cannot be computed.
    fn worst_contrast(&self, direction: &[f64]) -> Option<Vec<f64>>;

    /// The equation at zero without its offsets and weights, if it has any. Extreme ones would
    /// make an estimable term look aliased.
    fn evaluate_plain(&self) -> Option<Evaluation> {
        None
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Control {
    pub eps: f64,
    pub max_iterations: usize,
}

impl Default for Control {
    fn default() -> Control {
        Control { eps: 1e-9, max_iterations: 100 }
    }
}

#[derive(Debug, Clone)]
pub struct Solution {
    /// Aliased coefficients are 0; infinite ones are where the search stopped.
    pub coefficients: Vec<f64>,
    pub start: Evaluation,
    pub end: Evaluation,
    pub iterations: usize,
    pub converged: bool,
    pub aliases: Vec<Alias>,
    pub infinite: Vec<bool>,
    pub imprecise: Vec<bool>,
}

impl Solution {
    pub fn estimable(&self) -> Vec<usize> {
        estimable(&self.aliases)
    }

    /// The inverse information, with zeros for aliased terms and NaN if it is singular.
    pub fn bread(&self) -> Matrix {
        let (keep, size) = (self.estimable(), self.coefficients.len());
        let failed = || Matrix::from_fn(size, size, |_, _| f64::NAN);
        let inverse = self.end.information.inverse_within(&keep).or_else(|| {
            let finite: Vec<usize> = keep.iter().copied().filter(|&k| !self.infinite[k]).collect();
            self.end.information.inverse_within(&finite)
        });
        inverse.unwrap_or_else(failed)
    }
}

/// Solves for every coefficient that is not aliased, starting from `init`.
pub fn solve(equation: &impl Equation, init: &[f64], control: Control) -> Result<Solution> {
    solve_for(equation, init, &vec![true; init.len()], control)
}

/// Solves for the coefficients marked `free`. The others stay at `init` and are reported as
/// [`Alias::Constant`].
pub fn solve_for(
    equation: &impl Equation,
    init: &[f64],
    free: &[bool],
    control: Control,
) -> Result<Solution> {
    let zero = vec![0.0; init.len()];
    let plain = equation.evaluate_plain();
    let is_plain = plain.is_some();
    let reference = plain.unwrap_or_else(|| equation.evaluate(&zero));
    let aliases = find_aliases(&reference, free)?;
    let kept = |k: usize| if free[k] && aliases[k] != Alias::None { 0.0 } else { init[k] };
    let beta: Vec<f64> = (0..init.len()).map(kept).collect();
    let start = if !is_plain && beta == zero { reference } else { equation.evaluate(&beta) };
    if !start.is_finite() {
        return Err(Error::BadStart);
    }
    let search = Search::new(equation, estimable(&aliases), control);
    Ok(search.run(beta, start, aliases))
}

fn find_aliases(reference: &Evaluation, free: &[bool]) -> Result<Vec<Alias>> {
    if !reference.is_finite() {
        return Err(Error::BadStart);
    }
    let gross = reference.gross.iter().zip(free).map(|(&size, &free)| size * f64::from(free));
    let found = aliasing::find(&reference.information, &gross.collect::<Vec<f64>>());
    Ok(found.iter().zip(free).map(|(&a, &free)| if free { a } else { Alias::Constant }).collect())
}

fn estimable(aliases: &[Alias]) -> Vec<usize> {
    (0..aliases.len()).filter(|&k| aliases[k] == Alias::None).collect()
}

impl Evaluation {
    pub fn is_finite(&self) -> bool {
        self.objective.is_none_or(f64::is_finite)
            && self.score.iter().all(|value| value.is_finite())
            && self.information.is_finite()
    }
}

/// A step that moves the linear predictor by more than this is not rounding error.
const VISIBLE: f64 = 1e-3;
/// With more coefficients than this, only those with little information are tried for separation.
const FEW_TERMS: usize = 12;
const MOST_HALVINGS: usize = 40;

struct Step {
    change: Vec<f64>,
    /// The score times the step: twice the gain that the step promises.
    decrement: f64,
    /// False if the information had to be inflated before it could be solved.
    is_newton: bool,
}

#[derive(PartialEq)]
enum Ending {
    Converged,
    Stuck,
    OutOfSteps,
}

struct Search<'a, E> {
    equation: &'a E,
    free: Vec<usize>,
    scales: Vec<f64>,
    events: f64,
    control: Control,
}

impl<'a, E: Equation> Search<'a, E> {
    fn new(equation: &'a E, free: Vec<usize>, control: Control) -> Self {
        let usable = |scale: f64| if scale > 0.0 { scale } else { 1.0 };
        let scales = equation.scales().into_iter().map(usable).collect();
        Search { equation, free, scales, events: equation.events(), control }
    }

    fn run(&self, mut beta: Vec<f64>, start: Evaluation, aliases: Vec<Alias>) -> Solution {
        let (mut current, mut iterations) = (start.clone(), 0);
        let (mut infinite, mut last) = (None, None);
        let ending = loop {
            let step = self.step(&current);
            if self.has_converged(&beta, &step, last.as_ref()) {
                break Ending::Converged;
            }
            if self.is_running_away(&step, last.as_ref()) {
                let flags = infinite.get_or_insert_with(|| self.infinite(&beta, &current));
                if flags.contains(&true) {
                    break Ending::Stuck;
                }
            }
            if iterations >= self.control.max_iterations {
                break Ending::OutOfSteps;
            }
            report_iteration(iterations + 1);
            let Some(next) = self.advance(&beta, &current, &step) else { break Ending::Stuck };
            (beta, current) = next;
            (iterations, last) = (iterations + 1, Some(step));
        };
        report_iteration(0);
        let mut imprecise = self.imprecise(&current, &vec![false; beta.len()]);
        // A score that has rounded to 0 on the way to infinity looks like a root.
        let is_suspect = match ending {
            Ending::Converged => imprecise.contains(&true),
            Ending::Stuck => true,
            Ending::OutOfSteps => iterations >= Control::default().max_iterations,
        };
        let infinite = infinite.or_else(|| is_suspect.then(|| self.infinite(&beta, &current)));
        let infinite = infinite.unwrap_or_else(|| vec![false; beta.len()]);
        if infinite.contains(&true) {
            imprecise = self.imprecise(&current, &infinite);
        }
        let converged = ending == Ending::Converged && !infinite.contains(&true);
        let (coefficients, end) = (beta, current);
        Solution { coefficients, start, end, iterations, converged, aliases, infinite, imprecise }
    }

    /// The Newton step, with a ridge added until it leads uphill.
    fn step(&self, at: &Evaluation) -> Step {
        let score: Vec<f64> = self.free.iter().map(|&k| at.score[k]).collect();
        let mut information = at.information.select(&self.free);
        let solve = |matrix: &Matrix| match at.objective {
            Some(_) => matrix.solve_definite(&score),
            None => matrix.solve(&score).filter(|change| dot(change, &score) >= 0.0),
        };
        let mut solved = solve(&information);
        let is_newton = solved.is_some();
        let mut ridge = 1e-14 * self.events;
        while solved.is_none() && ridge.is_normal() {
            for (i, &k) in self.free.iter().enumerate() {
                information[(i, i)] += ridge * self.scales[k] * self.scales[k];
            }
            (solved, ridge) = (solve(&information), ridge * 10.0);
        }
        let mut change = vec![0.0; at.score.len()];
        self.free.iter().zip(solved.unwrap_or_default()).for_each(|(&k, value)| change[k] = value);
        Step { decrement: dot(&change, &at.score).abs(), change, is_newton }
    }

    /// The largest move of the linear predictor that any one coefficient makes.
    fn reach(&self, change: &[f64]) -> f64 {
        self.free.iter().map(|&k| (change[k] * self.scales[k]).abs()).fold(0.0, f64::max)
    }

    fn has_converged(&self, beta: &[f64], step: &Step, last: Option<&Step>) -> bool {
        let eps = self.control.eps;
        let within = |reach: f64, share: f64| {
            let limit = |k: usize| (reach / self.scales[k]).max(share * beta[k].abs());
            self.free.iter().all(|&k| step.change[k].abs() <= limit(k))
        };
        let is_close = step.decrement <= eps * eps * self.events
            && within((100.0 * eps).min(0.1), (10.0 * eps).min(1e-3));
        // Rounding error can keep the steps above `eps`; they then stop shrinking.
        let is_stalled = step.decrement <= 1e-14 * self.events
            && last.is_some_and(|last| step.decrement > 0.7 * last.decrement)
            && within(1e-6, 1e-6);
        step.is_newton && (is_close || is_stalled)
    }

    fn is_flat(&self, step: &Step) -> bool {
        step.decrement <= 1e-9 * self.events.min(1.0) + 1e-12 * self.events
    }

    /// Steps that gain nothing and do not shrink are only a hint: an outlier gives those too.
    fn is_running_away(&self, step: &Step, last: Option<&Step>) -> bool {
        let is_moving = |last: &Step| {
            !step.is_newton
                || self.reach(&step.change) > 0.3 * self.reach(&last.change).min(VISIBLE)
        };
        self.is_flat(step) && last.is_some_and(is_moving)
    }

    fn infinite(&self, beta: &[f64], at: &Evaluation) -> Vec<bool> {
        let mut suspects = self.free.clone();
        if suspects.len() > FEW_TERMS {
            // The ridge stands in for information that has rounded to nothing.
            let mut information = at.information.clone();
            for &k in &self.free {
                information[(k, k)] += 1e-13 * at.gross[k] + 1e-6 * self.scales[k].powi(2);
            }
            if let Some(variance) = information.inverse_within(&self.free) {
                suspects.retain(|&k| variance[(k, k)].abs() * self.scales[k].powi(2) > 10.0);
            }
        }
        Cone::new(self.equation, &suspects).infinite(beta)
    }

    /// Takes as much of `step` as improves matters. Far from the root the quadratic model is
    /// poor, so a step may at most double the linear predictor and add 10 to it.
    fn advance(
        &self,
        beta: &[f64],
        at: &Evaluation,
        step: &Step,
    ) -> Option<(Vec<f64>, Evaluation)> {
        let mut share = ((10.0 + self.reach(beta)) / self.reach(&step.change)).min(1.0);
        for _ in 0..MOST_HALVINGS {
            checkpoint();
            let next: Vec<f64> =
                beta.iter().zip(&step.change).map(|(b, s)| b + share * s).collect();
            if next == beta {
                break;
            }
            let trial = self.equation.evaluate(&next);
            if self.improves(&trial, at, step) {
                return Some((next, trial));
            }
            share /= 2.0;
        }
        None
    }

    /// A fall within rounding error counts, or the last steps could never be taken. Without an
    /// objective, the score along the step stands in for its slope. The score's size is a poor
    /// guide, as it may also vanish far from the root.
    fn improves(&self, trial: &Evaluation, current: &Evaluation, step: &Step) -> bool {
        let slope = |at: &Evaluation| dot(&at.score, &step.change);
        let size = |at: &Evaluation| {
            self.free.iter().map(|&k| (at.score[k] / self.scales[k]).powi(2)).sum::<f64>().sqrt()
        };
        trial.is_finite()
            && match (trial.objective, current.objective) {
                (Some(new), Some(old)) => new >= old - 1e-11 * (old.abs() + self.events),
                _ if self.is_flat(step) => size(trial) <= size(current) + 1e-9 * self.events,
                _ => slope(trial) >= -0.5 * slope(current),
            }
    }

    fn imprecise(&self, at: &Evaluation, infinite: &[bool]) -> Vec<bool> {
        let finite: Vec<usize> = self.free.iter().copied().filter(|&k| !infinite[k]).collect();
        let gross: Vec<f64> = finite.iter().map(|&k| at.gross[k]).collect();
        let mut flags = vec![false; infinite.len()];
        let found = aliasing::imprecise(&at.information.select(&finite), &gross);
        finite.iter().zip(found).for_each(|(&k, flag)| flags[k] = flag);
        flags
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The log odds of a binomial proportion.
    struct Proportion {
        events: f64,
        trials: f64,
    }

    impl Equation for Proportion {
        fn evaluate(&self, beta: &[f64]) -> Evaluation {
            let (p, q) = (1.0 / (1.0 + (-beta[0]).exp()), 1.0 / (1.0 + beta[0].exp()));
            let others = self.trials - self.events;
            Evaluation {
                objective: Some(self.events * p.ln() + others * q.ln()),
                score: vec![self.events * q - others * p],
                information: Matrix::from_rows(1, 1, vec![self.trials * p * q]),
                gross: vec![self.trials * p * q],
            }
        }

        fn scales(&self) -> Vec<f64> {
            vec![1.0]
        }

        fn events(&self) -> f64 {
            self.events
        }

        fn worst_contrast(&self, direction: &[f64]) -> Option<Vec<f64>> {
            let has_others = self.trials > self.events;
            Some(vec![if direction[0] > 0.0 && has_others { -1.0 } else { 1.0 }])
        }
    }

    fn fit(events: f64, trials: f64, init: f64) -> Solution {
        solve(&Proportion { events, trials }, &[init], Control::default()).unwrap()
    }

    #[test]
    fn a_wild_start_reaches_the_root() {
        let solution = fit(3.0, 10.0, 60.0);
        assert!(solution.converged);
        assert!((solution.coefficients[0] - (3.0_f64 / 7.0).ln()).abs() < 1e-8);
    }

    #[test]
    fn only_separation_is_called_infinite() {
        let separated = fit(10.0, 10.0, 0.0);
        assert!(separated.infinite[0] && !separated.converged);
        let large = fit(1e12 - 1.0, 1e12, 0.0);
        assert!(large.converged && !large.infinite[0]);
        assert!((large.coefficients[0] - 1e12_f64.ln()).abs() < 1e-6);
    }
}
