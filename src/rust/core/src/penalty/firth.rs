//! Firth (1993), Bias reduction of maximum likelihood estimates: maximise `l + ln(det J) / 2`.
//!
//! Third derivatives are symmetric. So with `J^-1 = sum(v v')`, the penalty's gradient is
//! `sum((J(+h v) - J(-h v)) v) / (4 h)`, for which a likelihood need only give its information.
//!
//! A *point* is the coefficients and then any intercepts. An intercept has the information `K`, and
//! falls by `m'change` with the coefficients. With `V` the inverse of what is left for those,
//! `det J = prod(K) / det V`, and each `v` is either a root of `V` with `-m'v`, or one intercept.

use super::secants::Secants;
use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::runtime::{checkpoint, memory, report_iteration};
use crate::solver::{Control, Evaluation};
use crate::{Error, Result};
use faer::Mat;

/// The change in the linear predictor that balances truncation and rounding in a difference.
const DIFFERENCE: f64 = 1e-4;
/// A step may double the linear predictor, and add this to it.
const LONGEST_STEP: f64 = 4.0;
/// Steps that promise less than this, and do not shrink, are the differences' rounding error.
const NOISE: f64 = 1e-10;
const MOST_HALVINGS: usize = 40;

/// A likelihood at one point.
pub struct Sums {
    /// The score is the whole point's. The information is what is left for the coefficients.
    pub evaluation: Evaluation,
    /// A row for each intercept: `K`, and then `m`.
    pub intercepts: Matrix,
}

pub trait Likelihood {
    fn sums(&self, point: &[f64]) -> Sums;

    /// The same, if the objective and the score are not wanted.
    fn curvature(&self, point: &[f64]) -> Sums {
        self.sums(point)
    }

    /// The point with these coefficients, and intercepts that suit them.
    fn point(&self, beta: &[f64]) -> Vec<f64> {
        beta.to_vec()
    }

    /// The largest change in the linear predictor that this change in the coefficients makes.
    fn reach(&self, change: &[f64]) -> f64;

    /// The penalty's gradient, given `V`, if it has a closed form.
    fn adjustment(&self, _beta: &[f64], _variance: &Matrix) -> Option<Vec<f64>> {
        None
    }
}

pub struct Firth<'a> {
    pub likelihood: &'a dyn Likelihood,
    /// The coefficients whose information is in the penalty, held or not.
    pub estimable: &'a [usize],
    /// The total weight of the events.
    pub events: f64,
}

/// A point at which the information is positive definite.
pub struct Height {
    point: Vec<f64>,
    /// The penalised log likelihood.
    pub value: f64,
    sums: Sums,
    /// The lower Cholesky factor of the estimable coefficients' information.
    factor: Mat<f64>,
}

pub struct Summit {
    pub coefficients: Vec<f64>,
    /// The objective and the score have the penalty, and the information has not.
    pub end: Evaluation,
    pub iterations: usize,
    pub converged: bool,
}

impl Height {
    /// As the end of a search that took no step. The score is without the penalty.
    pub fn into_summit(self) -> Summit {
        let coefficients = self.point[..self.sums.terms()].to_vec();
        let end = Evaluation { objective: Some(self.value), ..self.sums.evaluation };
        Summit { coefficients, end, iterations: 0, converged: false }
    }
}

impl Sums {
    fn terms(&self) -> usize {
        self.evaluation.information.rows()
    }

    fn each_intercept(&self) -> impl Iterator<Item = (f64, &[f64])> {
        (0..self.intercepts.rows()).map(|k| (self.intercepts[(k, 0)], &self.intercepts.row(k)[1..]))
    }

    /// The change of a point in which the intercepts follow this change of the coefficients.
    fn following(&self, mut change: Vec<f64>) -> Vec<f64> {
        let terms = change.len();
        memory::reserve(&mut change, self.intercepts.rows());
        self.each_intercept().for_each(|(_, m)| change.push(-dot(m, &change[..terms])));
        change
    }

    /// The whole information times a change of the point.
    fn times(&self, change: &[f64]) -> Vec<f64> {
        let (slopes, shifts) = change.split_at(self.terms());
        let mut product = self.evaluation.information.apply(slopes);
        memory::reserve(&mut product, shifts.len());
        for ((k, m), shift) in self.each_intercept().zip(shifts) {
            let own = k * (shift + dot(m, slopes));
            add_scaled(&mut product[..slopes.len()], own, m);
            product.push(own);
        }
        product
    }

    /// Newton's step with this information, for the intercepts and the coefficients that move.
    fn step(&self, gradient: &[f64], moving: &[usize]) -> Vec<f64> {
        let (slopes, shifts) = gradient.split_at(self.terms());
        let mut left = slopes.to_vec();
        self.each_intercept().zip(shifts).for_each(|((_, m), g)| add_scaled(&mut left, -g, m));
        let left: Vec<f64> = moving.iter().map(|&term| left[term]).collect();
        let solved = self.evaluation.information.select(moving).solve_definite(&left);
        let mut change = vec![0.0; slopes.len()];
        for (k, &term) in moving.iter().enumerate() {
            change[term] = solved.as_ref().map_or(f64::NAN, |solved| solved[k]);
        }
        let mut change = self.following(change);
        let own = change[slopes.len()..].iter_mut().zip(self.each_intercept()).zip(shifts);
        own.for_each(|((change, (k, _)), g)| *change += g / k);
        change
    }
}

fn moved(point: &[f64], share: f64, change: &[f64]) -> Vec<f64> {
    memory::collect(point.iter().zip(change).map(|(at, by)| at + share * by))
}

impl Firth<'_> {
    pub fn start(&self, beta: &[f64]) -> Option<Height> {
        self.height(self.likelihood.point(beta))
    }

    fn height(&self, point: Vec<f64>) -> Option<Height> {
        let sums = Some(self.likelihood.sums(&point)).filter(|sums| sums.evaluation.is_finite())?;
        let factor = sums.evaluation.information.select(self.estimable).cholesky()?;
        let value = sums.evaluation.objective?
            + (0..factor.nrows()).map(|k| factor[(k, k)].ln()).sum::<f64>()
            + sums.each_intercept().map(|(k, _)| k.ln() / 2.0).sum::<f64>();
        value.is_finite().then_some(Height { point, value, sums, factor })
    }

    fn gradient(&self, at: &Height) -> Vec<f64> {
        let (size, terms) = (self.estimable.len(), at.sums.terms());
        let mut inverse = Mat::identity(size, size);
        at.factor.solve_lower_triangular_in_place(&mut inverse);
        let mut roots = Matrix::zeros(size, terms);
        for (k, &term) in self.estimable.iter().enumerate() {
            (0..size).for_each(|root| roots[(root, term)] = inverse[(root, k)]);
        }
        let closed = self.likelihood.adjustment(&at.point, &roots.transposed().times(&roots));
        let mut gradient = closed.unwrap_or_else(|| self.differences(at, &roots));
        add_scaled(&mut gradient, 1.0, &at.sums.evaluation.score);
        gradient
    }

    /// The penalty's gradient. `roots` has a row for each root of `V`.
    fn differences(&self, at: &Height, roots: &Matrix) -> Vec<f64> {
        let mut total: Vec<f64> = memory::zeros(at.point.len());
        let mut add = |along: &[f64], h: f64, applied_to: &[f64]| {
            for h in [h, -h] {
                checkpoint();
                let sums = self.likelihood.curvature(&moved(&at.point, h, along));
                add_scaled(&mut total, 0.25 / h, &sums.times(applied_to));
            }
        };
        for root in 0..roots.rows() {
            let v = at.sums.following(roots.row(root).to_vec());
            add(&v, DIFFERENCE / self.reach(&v, roots.cols()), &v);
        }
        // No two intercepts share a row, so one difference serves them all.
        if at.sums.intercepts.rows() > 0 {
            let each = |value: fn(f64) -> f64| -> Vec<f64> {
                let own = at.sums.each_intercept().map(|(k, _)| value(k));
                std::iter::repeat_n(0.0, roots.cols()).chain(own).collect()
            };
            add(&each(|_| 1.0), DIFFERENCE, &each(f64::recip));
        }
        total
    }

    fn reach(&self, change: &[f64], terms: usize) -> f64 {
        let largest = change[terms..].iter().fold(0.0, |most, shift| shift.abs().max(most));
        self.likelihood.reach(&change[..terms]).max(largest)
    }

    /// Maximises over the intercepts and the coefficients that are `moving`. The information is
    /// not the objective's curvature, and steps by it alone diverge for a single pair.
    pub fn climb(&self, mut at: Height, moving: &[usize], control: Control) -> Result<Summit> {
        let (mut gradient, mut secants) = (self.gradient(&at), Secants::default());
        let (mut iterations, mut last) = (0, f64::INFINITY);
        let converged = loop {
            let rough = |gradient: &[f64]| at.sums.step(gradient, moving);
            let promise = dot(&rough(&gradient), &gradient);
            let is_close = promise <= (10.0 * control.eps).powi(2) * self.events;
            if is_close || (promise <= NOISE && promise > 0.7 * last) {
                break true;
            } else if iterations >= control.max_iterations || !promise.is_finite() {
                break false;
            }
            report_iteration(iterations + 1);
            let Some(next) = self.advance(&at, &gradient, &secants.step(&gradient, rough)) else {
                if secants.forget() {
                    continue;
                }
                break promise <= NOISE;
            };
            let before = std::mem::replace(&mut gradient, self.gradient(&next));
            secants.learn(moved(&next.point, -1.0, &at.point), before, &gradient);
            (at, last, iterations) = (next, promise, iterations + 1);
        };
        report_iteration(0);
        let mut summit = Summit { iterations, converged, ..at.into_summit() };
        summit.end.score = gradient[..summit.coefficients.len()].to_vec();
        summit.end.is_finite().then_some(summit).ok_or(Error::BadStart)
    }

    /// Takes as much of `change` as raises the objective, but for rounding error.
    fn advance(&self, at: &Height, gradient: &[f64], change: &[f64]) -> Option<Height> {
        let (slope, terms) = (dot(gradient, change), at.sums.terms());
        let longest = LONGEST_STEP + self.likelihood.reach(&at.point[..terms]);
        let (first, rounding) = (
            (longest / self.reach(change, terms)).min(1.0),
            1e-12 * (at.value.abs() + self.events),
        );
        let tries = if slope > 0.0 { MOST_HALVINGS } else { 0 };
        std::iter::successors(Some(first), |share| Some(share / 2.0)).take(tries).find_map(
            |share| {
                checkpoint();
                let next = self.height(moved(&at.point, share, change))?;
                (next.value >= at.value + 1e-3 * share * slope - rounding).then_some(next)
            },
        )
    }
}
