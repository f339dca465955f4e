//! Fitting a survival model, and its variances.

use crate::convert::{
    doubles, flag, integers, optional, r_doubles, r_integers, r_matrix, r_solution, solver_control,
};
use crate::host::reply;
use crate::spec::Spec;
use dsurv_core::model::small_sets::{shortfall, Reported, Shortfall};
use dsurv_core::model::ties::{self, Counting, Ties};
use dsurv_core::model::{fit, Fit, Model, Point, Variance};
use extendr_api::prelude::*;

// `free` is 1 for each coefficient to estimate and 0 for one held at `init`. If the list says
// `expected`, each row's fitted value comes too, which saves building the layout again. If it
// has `clustered`, so does the shortfall of the intervals.
#[extendr]
fn core_fit(spec: List, init: Robj, free: Robj, control: List, host: List) -> Robj {
    reply(|| {
        let (spec, control) = (Spec::new(spec)?, solver_control(&control)?);
        let (method, kind, clusters) = (spec.method()?, spec.variance()?, spec.clusters()?);
        let free: Vec<bool> = integers(&free)?.iter().map(|&free| free == 1).collect();
        let init = optional(&init, doubles)?;
        let rows = flag(&spec.list, "expected")?.then(|| spec.rows());
        let clustered = flag(&spec.list, "clustered").ok();
        let (found, variance, ties, expected, short) =
            spec.run(&host, spec.operations()?, |data| {
                let found = fit(data, method, init, &free, control)?;
                let variance = found.variance(data, kind, clusters);
                let expected = rows.map(|rows| found.expected(data, rows));
                let are_sampled = kind == Variance::Robust && clusters.copies.is_none();
                let counting = Counting::new(data.base(), are_sampled);
                let reported =
                    clustered.map(|is_clustered| Reported { variance: &variance, is_clustered });
                let reported = reported.filter(|_| data.base().causes.is_none());
                let short =
                    reported.and_then(|reported| shortfall(data, &found, counting, reported));
                Ok((found, variance, Ties::new(data.base(), counting), expected, short))
            })?;
        let (solution, variance) = (r_solution(&found.solution), r_matrix(&variance));
        Ok(list!(
            solution = solution,
            variance = variance,
            information = r_matrix(&found.solution.end.information),
            pilot = r_pilot(&found),
            ties = r_ties(&ties),
            cells = ties.cells as i32,
            shortfall = short.as_ref().map_or(Robj::from(()), r_shortfall),
            expected = expected.as_deref().map_or(Robj::from(()), r_doubles)
        )
        .into())
    })
}

fn r_pilot(found: &Fit) -> Robj {
    let beta = found.method.facts().first_step.and_then(|first| first.pilot());
    beta.map_or(Robj::from(()), r_doubles)
}

fn r_shortfall(short: &Shortfall) -> Robj {
    let remedy = short.remedy.unwrap_or("none");
    let poor = r_integers(short.is_poor.iter().map(|&is_poor| i32::from(is_poor)));
    let (bias, coverage) = (r_doubles(&short.bias), r_doubles(&short.coverage));
    list!(bias = bias, coverage = coverage, poor = poor, remedy = remedy).into()
}

pub fn r_ties(ties: &Ties) -> List {
    list!(
        times = ties.times as i32,
        strata = ties.strata as i32,
        events = ties.events,
        event_rows = ties.event_rows as i32,
        tied = ties.tied,
        largest = ties.largest,
        exposure = ties.exposure,
        hazard = ties.hazard,
        sparsity = ties.sparsity,
        shift = ties.largest_shift
    )
}

#[extendr]
fn core_variance(spec: List, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let (kind, clusters) = (spec.variance()?, spec.clusters()?);
        let job = |model: &Model, point: Point| Ok(model.variance(point, kind, clusters));
        Ok(r_matrix(&spec.run_fitted(&host, spec.operations()?, job)?))
    })
}

// The inverse of minus the score's derivative.
#[extendr]
fn core_bread(spec: List, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let job = |model: &Model, point: Point| Ok(model.bread(point));
        Ok(r_matrix(&spec.run_fitted(&host, spec.operations()?, job)?))
    })
}

// Each event time's stratum code, value, weight of events and weight at risk.
#[extendr]
fn core_event_times(spec: List, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let table = spec.run(&host, spec.operations()?, |data| Ok(ties::table(data.base())))?;
        Ok(r_matrix(&table))
    })
}

// For each event time, the largest probability that the log link gives a row at risk.
#[extendr]
fn core_largest_risks(spec: List, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let job = |model: &Model, point: Point| Ok(model.largest_risks(point));
        Ok(r_doubles(&spec.run_fitted(&host, spec.operations()?, job)?))
    })
}

extendr_module! {
    mod fit;
    fn core_fit;
    fn core_variance;
    fn core_bread;
    fn core_event_times;
    fn core_largest_risks;
}
