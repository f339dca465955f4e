//! Large fits start from the fit of a sample of their rows, which saves two of five evaluations.
//! Whatever the sample can estimate, the whole can too, so no evaluation at 0 is needed for that.

use super::{ties, Model};
use crate::estimators::{Counts, Objective};
use crate::layout::{Input, Layout};
use crate::numerics::linalg::Matrix;
use crate::runtime::memory;
use crate::solver::{solve, Control, Equation, Solution};
use crate::Result;
use std::f64::consts::LN_2;

/// One row in this many is taken.
const THINNING: usize = 16;
/// With more, solving costs as much as a pass, and a sample has levels with no events.
const MOST_TERMS: usize = 400;
const FEWEST_ROWS: usize = 50_000;
/// Smaller strata are taken whole or not at all, as thinning would leave little to compare.
const THINNED_STRATUM: usize = 2000;

/// The sample's fit need only be near.
const ROUGH: Control = Control { eps: 1e-3, max_iterations: 10 };

/// The solution for all coefficients, as if from 0.
pub fn solve_from_zero(model: &Model, control: Control) -> Result<Solution> {
    let from_zero = || solve(&model.penalised(), &vec![0.0; model.size()], control);
    solve_warm(model, control)?.map_or_else(from_zero, Ok)
}

/// None if a warm start does not suit the problem.
fn solve_warm(model: &Model, control: Control) -> Result<Option<Solution>> {
    let layout = model.data.base();
    let is_large = layout.rows() >= FEWEST_ROWS.max(20 * THINNING * layout.terms);
    let is_plain = model.data.is_whole()
        && (1..=MOST_TERMS).contains(&layout.terms)
        && model.facts().first_step.is_none()
        && layout.censoring.is_none();

    if !is_large || !is_plain || !control.allows_shortcuts() || super::is_uneven(layout) {
        return Ok(None);
    }
    let Ok(first) = solve_from_zero(&Model::new(&thin(layout)?, model.method.clone()), ROUGH)
    else {
        return Ok(None);
    };
    if !first.converged || first.estimable().len() < model.size() || first.imprecise.contains(&true)
    {
        return Ok(None);
    }
    let identified_by = model.identified_by.clone().or(Some(first.end));
    let warm = Model { identified_by, ..model.clone() };
    let found =
        solve(&warm.penalised(), &first.coefficients, control).ok().filter(|found| found.converged);
    Ok(found.map(|mut found| {
        found.start_objective = objective_at_zero(model);
        found.iterations += 1;
        found
    }))
}

fn thin(layout: &Layout) -> Result<Layout> {
    let (mut rows, mut starts, mut stops) = (Vec::new(), Vec::new(), Vec::new());
    let (mut outcome, mut strata) = (Vec::new(), Vec::new());
    for time in 0..layout.times.len() {
        let stratum = layout.stratum_of[time] as usize;
        let leavers = layout.leavers(time..time + 1);
        let (first, step) = match layout.leavers(layout.stratum_times(stratum)).len() {
            THINNED_STRATUM.. => (leavers.start.next_multiple_of(THINNING), THINNING),
            _ if stratum % THINNING == 0 => (leavers.start, 1),
            _ => continue,
        };
        for row in (first..leavers.end).step_by(step) {
            rows.push(row);
            starts.push(layout.first_time(row, time) as f64);
            stops.push(time as f64 + 1.0);
            outcome.push(if row < layout.events(time).end { layout.amount(row) } else { 0.0 });
            strata.push(stratum as i32 + 1);
        }
    }
    let pick = |all: &Vec<f64>| memory::collect(rows.iter().map(|&row| all[row]));
    let (weights, offset) = (layout.weights.as_ref().map(pick), layout.offset.as_ref().map(pick));
    let mut sample = Layout::new(&Input {
        times: &if layout.has_late_entry() { [starts, stops].concat() } else { stops },
        outcome: &outcome,
        strata: Some(&strata),
        weights: weights.as_deref(),
        offset: offset.as_deref(),
        ..Input::default()
    })?;
    let picked = memory::collect(sample.source.iter().map(|&at| rows[at as usize] as u32));
    (sample.terms, sample.design) = (layout.terms, layout.design.select(&picked));
    sample.centres = Matrix::zeros(sample.stratum_codes.len(), layout.terms);
    sample.scales = layout.scales.clone();
    sample.causes = layout.causes.as_ref().map(|causes| causes.select(&sample, &picked, 0..0));
    Ok(sample)
}

/// If halving is the only offset, a layout with no covariates in which each time is a stratum of
/// three weighted rows: its events, its whole survivors and its halved ones.
fn count_halves(layout: &Layout) -> Option<Layout> {
    let offset = layout.offset.as_ref().filter(|_| layout.has_halves)?;
    let mut weights = memory::with_capacity(3 * layout.times.len());
    for (time, size) in ties::at_risk(layout).into_iter().enumerate() {
        let mut halved = 0.0;
        for row in layout.leavers(time..time + 1).filter(|&row| offset[row] != 0.0) {
            let is_survivor = row >= layout.events(time).end;
            (is_survivor && offset[row] == -LN_2 && layout.first_time(row, time) == time)
                .then_some(())?;
            halved += layout.weight(row);
        }
        let events = layout.event_weight(time);
        weights.extend([events, size - events - halved, halved]);
    }
    let each = |three: [f64; 3]| memory::collect((0..weights.len()).map(|row| three[row % 3]));
    let strata = memory::collect((0..weights.len()).map(|row| (row / 3 + 1) as i32));
    let offset = each([0.0, 0.0, -LN_2]);
    let input = Input {
        times: &each([1.0; 3]),
        outcome: &each([1.0, 0.0, 0.0]),
        strata: Some(&strata),
        weights: Some(&weights),
        offset: Some(&offset),
        ..Input::default()
    };
    Layout::new(&input).ok()
}

/// Without an offset, everyone at risk then has one probability, and counts are enough.
fn objective_at_zero(model: &Model) -> Option<f64> {
    let layout = model.data.base();
    let of_counts = match model.facts().objective {
        Objective::None => return None,
        Objective::Counted(of_counts) if layout.offset.is_none() => of_counts,
        _ => match count_halves(layout) {
            Some(counts) => {
                return Model::new(&counts, model.method.clone()).evaluate(&[]).objective
            }
            None => return model.evaluate(&vec![0.0; model.size()]).objective,
        },
    };
    let term = |(time, &n): (usize, &f64)| {
        let d = layout.event_weight(time);
        let by_cause = layout.causes.iter().flat_map(|causes| &causes.events[causes.cells(time)]);
        of_counts(Counts { n, d, all_fail: layout.all_fail(time) })
            + by_cause.map(|own| own * (own / d).ln()).sum::<f64>()
    };
    Some(ties::at_risk(layout).iter().enumerate().map(term).sum())
}
