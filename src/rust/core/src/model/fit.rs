//! Fitting, for methods of one step and for those that need a first fit.

use super::warm_start::solve_from_zero;
use super::{Clusters, Model, Point, Variance};
use crate::estimators::{Shared, Work};
use crate::layout::panels::{check_row_times, Panels};
use crate::numerics::linalg::Matrix;
use crate::penalty::Penalty;
use crate::solver::{solve_for, Control, Equation, Solution};
use crate::Result;

pub struct Fit {
    /// A method of two steps falls back on its relative if its pilot does not converge.
    pub method: Shared,
    pub penalty: Penalty,
    pub solution: Solution,
}

impl Fit {
    fn model<'a>(&self, data: &'a dyn Panels) -> Model<'a> {
        Model::new(data, self.method.clone()).with_penalty(self.penalty.clone())
    }

    pub fn expected(&self, data: &dyn Panels, rows: usize) -> Vec<f64> {
        let estimable = self.solution.estimable();
        let point =
            Point { beta: &self.solution.coefficients, estimable: &estimable, information: None };
        self.model(data).expected(point, rows, false)
    }

    pub fn variance(&self, data: &dyn Panels, kind: Variance, clusters: Clusters) -> Matrix {
        let model = self.model(data);
        if model.penalises_intercepts() {
            return self.solution.bread().symmetrised();
        }
        self.at_solution(|point| model.variance(point, kind, clusters))
    }

    pub fn bread(&self, data: &dyn Panels) -> Matrix {
        self.at_solution(|point| self.model(data).bread(point))
    }

    fn at_solution(&self, find: impl Fn(Point) -> Matrix) -> Matrix {
        let Solution { coefficients: beta, end, infinite, .. } = &self.solution;
        let (information, mut estimable) = (Some(&end.information), self.solution.estimable());
        let found = find(Point { beta, estimable: &estimable, information });
        if found.is_finite() || !infinite.contains(&true) {
            return found;
        }
        // Nothing at all is left of the information for an infinite coefficient.
        estimable.retain(|&term| !infinite[term]);
        find(Point { beta, estimable: &estimable, information })
    }
}

impl Model<'_> {
    /// Solves for the coefficients marked `free`; the rest stay at `init`, or at 0 without one.
    pub fn fit(&self, init: Option<&[f64]>, free: &[bool], control: Control) -> Result<Fit> {
        if self.facts().work == Work::EveryRow {
            check_row_times(self.data.base().row_times())?;
        }
        let model = after_pilot(self, init, free)?;
        let zero = vec![0.0; self.size()];
        let solution = match model.held_baseline() {
            // Away from the pilot, a hazard fixed at a distant x = 0 is absurd.
            Some(first) if init.is_none() => {
                let start_objective = model.for_null(&zero).evaluate(&zero).objective;
                let from = first.pilot().unwrap_or(&zero);
                Solution { start_objective, ..solve_for(&model, from, free, control)? }
            }
            _ if matches!(self.penalty, Penalty::Firth(_)) => {
                let plain = solve_from(self, None, &vec![true; free.len()], Control::default())?;
                let null = match self.smooth().filter(|_| init.is_none()) {
                    Some(smooth) => self.fit_intercept(&smooth, &zero)?.coefficients,
                    None => init.unwrap_or(&zero).to_vec(),
                };
                self.solve_firth(&plain, &null, free, control)?
            }
            _ => solve_from(&model, init, free, control)?,
        };
        Ok(Fit { method: model.method, penalty: model.penalty, solution })
    }
}

/// The model with its method's pilot fitted, if it needs one.
fn after_pilot<'a>(model: &Model<'a>, init: Option<&[f64]>, free: &[bool]) -> Result<Model<'a>> {
    let waiting = model.facts().first_step.filter(|first| first.pilot().is_none());
    let Some((first, pilot)) = waiting.and_then(|first| Some((first, first.pilot_method()?)))
    else {
        return Ok(model.clone());
    };
    // Both steps drop the same terms, or what the second holds would keep a dropped one's effect.
    let identified_by = model.evaluate_plain();
    let pilot = Model { identified_by, ..model.with(pilot) };
    let found = solve_from(&pilot, init, free, Control::default())?;
    let (method, identified_by) = match found.converged {
        true => (first.with_pilot(found.coefficients), pilot.identified_by),
        false => (first.relative(), None),
    };
    Ok(Model { method, identified_by, ..model.clone() })
}

fn solve_from(
    model: &Model,
    init: Option<&[f64]>,
    free: &[bool],
    control: Control,
) -> Result<Solution> {
    if let Some(smooth) = model.smooth() {
        return model.solve_smooth(&smooth, init, free, control);
    }
    match init.is_none() && !free.contains(&false) {
        true => solve_from_zero(model, control),
        false => {
            solve_for(&model.penalised(), init.unwrap_or(&vec![0.0; free.len()]), free, control)
        }
    }
}

impl<'a> Model<'a> {
    /// The model to evaluate at the null value `beta`. At 0 the rows of a risk set share one
    /// probability, so a conditional likelihood does not depend on the baseline.
    pub(super) fn for_null(&self, beta: &[f64]) -> Model<'a> {
        match self.held_baseline() {
            Some(first) if beta.iter().all(|&value| value == 0.0) => self.with(first.relative()),
            _ => self.clone(),
        }
    }
}
