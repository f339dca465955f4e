//! Fitting, for methods of one step and for those that need a first fit.

use super::warm_start::solve_warm;
use super::{Clusters, Model, Point, Variance};
use crate::estimators::{Method, Pilot};
use crate::layout::panels::{check_row_times, Panels};
use crate::numerics::linalg::Matrix;
use crate::solver::{solve_for, Control, Equation, Solution};
use crate::sweep::{Predictor, Sweep};
use crate::Result;

/// A method before any first fit has been made.
#[derive(Debug, Clone, PartialEq)]
pub enum Recipe {
    Plain(Method),
    Efficient { cap: f64 },
    PbFromEfron,
    PbFromBreslow,
}

pub struct Fit {
    /// A recipe falls back on its one-step relative if its first fit does not converge.
    pub method: Method,
    pub solution: Solution,
}

impl Fit {
    pub fn expected(&self, data: &dyn Panels, rows: usize) -> Vec<f64> {
        let estimable = self.solution.estimable();
        let point =
            Point { beta: &self.solution.coefficients, estimable: &estimable, information: None };
        Model::new(data, self.method.clone()).expected(point, rows, false)
    }

    pub fn variance(&self, data: &dyn Panels, kind: Variance, clusters: Clusters) -> Matrix {
        let Solution { coefficients, end, infinite, .. } = &self.solution;
        let (model, mut estimable) =
            (Model::new(data, self.method.clone()), self.solution.estimable());
        let variance = |estimable: &[usize]| {
            model.variance(
                Point { beta: coefficients, estimable, information: Some(&end.information) },
                kind,
                clusters,
            )
        };
        let found = variance(&estimable);
        if found.is_finite() || !infinite.contains(&true) {
            return found;
        }
        // Nothing at all is left of the information for an infinite coefficient.
        estimable.retain(|&term| !infinite[term]);
        variance(&estimable)
    }
}

/// Solves for the coefficients marked `free`; the rest stay at `init`, or at 0 without one.
pub fn fit(
    data: &dyn Panels,
    recipe: &Recipe,
    init: Option<&[f64]>,
    free: &[bool],
    control: Control,
) -> Result<Fit> {
    let zero = vec![0.0; data.terms()];
    let first_fit = |method: Method| -> Result<Option<Vec<f64>>> {
        let found = solve_from(&Model::new(data, method), init, free, Control::default())?;
        Ok(found.converged.then_some(found.coefficients))
    };
    let plug_in = |pilot: Option<Pilot>| pilot.map_or(Method::Pb, Method::PbPlugIn);
    let method = match *recipe {
        Recipe::Plain(ref method) => method.clone(),
        Recipe::PbFromEfron => plug_in(first_fit(Method::Efron)?.map(Pilot::Efron)),
        Recipe::PbFromBreslow => plug_in(first_fit(Method::Bp)?.map(Pilot::Breslow)),
        Recipe::Efficient { cap } => {
            check_row_times(data.base().row_times())?;
            first_fit(Method::Bp)?.map_or(Method::Bp, |beta| Method::Efficient { beta, cap })
        }
    };
    let model = Model::new(data, method);
    let solution = match &model.method {
        // Away from the pilot, a hazard fixed at a distant x = 0 is absurd.
        Method::PbPlugIn(pilot) if init.is_none() => {
            let from = pilot.fit().map_or(zero.as_slice(), |(_, beta)| beta);
            let start_objective = model.for_null(&zero).evaluate(&zero).objective;
            Solution { start_objective, ..solve_for(&model, from, free, control)? }
        }
        _ => solve_from(&model, init, free, control)?,
    };
    Ok(Fit { method: model.method, solution })
}

fn solve_from(
    model: &Model,
    init: Option<&[f64]>,
    free: &[bool],
    control: Control,
) -> Result<Solution> {
    let is_default = init.is_none() && !free.contains(&false);
    match is_default.then(|| solve_warm(model, control)).transpose()?.flatten() {
        Some(solution) => Ok(solution),
        None => solve_for(model, init.unwrap_or(&vec![0.0; free.len()]), free, control),
    }
}

impl<'a> Model<'a> {
    /// The model to evaluate at the null value `beta`. At 0 the rows of a risk set share one
    /// probability, so the Poisson-binomial likelihood does not depend on the baseline.
    pub(super) fn for_null(&self, beta: &[f64]) -> Model<'a> {
        match self.method {
            Method::PbPlugIn(_) if beta.iter().all(|&value| value == 0.0) => self.with(Method::Pb),
            _ => self.clone(),
        }
    }

    /// For each time, the largest probability that the log link gives a row at risk; 0 for a row
    /// that is alone.
    pub fn largest_risks(&self, point: Point) -> Vec<f64> {
        let mut largest = Vec::new();
        self.data.for_each(&mut |layout, _| {
            largest.extend(Sweep::outline(&Predictor::new(layout, point.beta), |set| {
                let risk = set.d() * (set.whole.top() - set.whole.log_total()).exp();
                [if set.size() > 1 { risk } else { 0.0 }]
            }));
        });
        largest
    }
}
