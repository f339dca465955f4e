//! Curves averaged over a population.

use crate::convert::{
    doubles, flag, integers, matrix, optional, r_column, r_doubles, r_matrix, text,
};
use crate::design::Design;
use crate::host::{field, reply};
use crate::spec::Spec;
use dsurv_core::model::{Model, Point};
use dsurv_core::prediction::{standardise, Errors, Quantity, Request, Scenario, Timeline};
use dsurv_core::Result;
use extendr_api::prelude::*;

/// Holds R's objects while the core borrows their memory.
pub struct Held {
    design: Design,
    offset: Robj,
    strata: Robj,
}

impl Held {
    /// Runs `job` on the scenarios of a `query`.
    pub fn with_scenarios<T>(
        query: &List,
        job: impl FnOnce(&[Scenario]) -> Result<T>,
    ) -> Result<T> {
        let given = field(query, "scenarios")?.as_list().unwrap_or_default();
        let held: Vec<Held> = given.values().map(Held::new).collect::<Result<_>>()?;
        let clocks: Vec<_> = held.iter().map(|held| held.design.clock()).collect::<Result<_>>()?;
        let mut scenarios = Vec::new();
        for (held, clock) in held.iter().zip(&clocks) {
            let strata = integers(&held.strata)?;
            let rows = held.design.new_rows(clock.as_ref(), &held.offset, strata.len())?;
            scenarios.push(Scenario { rows, strata });
        }
        job(&scenarios)
    }

    fn new(scenario: Robj) -> Result<Held> {
        let list = scenario.as_list().unwrap_or_default();
        Ok(Held {
            design: Design::new(&list)?,
            offset: field(&list, "offset")?,
            strata: field(&list, "strata")?,
        })
    }
}

// `query` is what R's `average_curves()` makes.
#[extendr]
fn core_standardise(spec: List, query: List, host: List) -> Robj {
    reply(|| {
        Held::with_scenarios(&query, |scenarios| {
            let spec = Spec::new(spec)?;
            let [times, shares, codes, people, variance] =
                ["times", "shares", "clusters", "people", "variance"]
                    .map(|name| field(&query, name));
            let (times, shares, codes, people) = (times?, shares?, codes?, people?);
            let request = Request {
                scenarios,
                quantity: match text(&query, "type")?.as_str() {
                    "risk" => Quantity::Risk,
                    "survival" => Quantity::Survival,
                    _ => Quantity::RestrictedMean,
                },
                times: doubles(&times)?,
                shares: doubles(&shares)?,
                sample: optional(&codes, integers)?.zip(optional(&people, doubles)?),
                keeps_influence: flag(&query, "influence")?,
            };
            let variance = matrix(&variance?)?;
            let errors =
                Errors { kind: spec.variance()?, clusters: spec.clusters()?, variance: &variance };
            let job = |model: &Model, point: Point| {
                standardise(&Timeline::new(model, point, Some(errors), None)?, point, &request)
            };
            let found = spec.run_fitted(&host, f64::INFINITY, job)?;
            Ok(list!(
                estimate = r_column(&found.table, 0),
                variance = r_column(&found.table, 1),
                influence = r_matrix(&found.influence),
                overflow = r_doubles(&found.overflows),
                few_clusters = found.has_few_clusters
            )
            .into())
        })
    })
}

extendr_module! {
    mod standard;
    fn core_standardise;
}
