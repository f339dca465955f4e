//! Score tests and profile-likelihood limits.

use crate::convert::{doubles, integers, r_doubles, r_matrix};
use crate::host::reply;
use crate::spec::Spec;
use dsurv_core::model::{Model, Point};
use extendr_api::prelude::*;

#[extendr]
fn core_score_test(spec: List, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let (kind, clusters) = (spec.variance()?, spec.clusters()?);
        let job = |model: &Model, point: Point| Ok(model.score_test(point, kind, clusters));
        Ok(spec.run_fitted(&host, spec.operations()?, job)?.into())
    })
}

// `trend` has a value for each event time.
#[extendr]
fn core_trend(spec: List, trend: Robj, host: List) -> Robj {
    reply(|| {
        let (spec, trend) = (Spec::new(spec)?, doubles(&trend)?);
        let (kind, clusters) = (spec.variance()?, spec.clusters()?);
        let job = |model: &Model, point: Point| Ok(model.trend(point, trend, kind, clusters));
        let found = spec.run_fitted(&host, spec.operations()?, job)?;
        Ok(list!(
            score = r_doubles(&found.score),
            variance = r_matrix(&found.variance),
            estimates = r_matrix(&found.estimates)
        )
        .into())
    })
}

// A limit for each of `terms`, on the side that the matching one of `steps` points to.
#[extendr]
fn core_profile_limits(spec: List, terms: Robj, steps: Robj, z: f64, host: List) -> Robj {
    reply(|| {
        let (spec, terms, steps) = (Spec::new(spec)?, integers(&terms)?, doubles(&steps)?);
        let wanted: Vec<_> =
            terms.iter().map(|&term| term as usize - 1).zip(steps.to_vec()).collect();
        let job = |model: &Model, point: Point| model.profile_limits(point, &wanted, z);
        let limits = spec.run_fitted(&host, f64::INFINITY, job)?;
        Ok(r_doubles(&limits))
    })
}

extendr_module! {
    mod inference;
    fn core_score_test;
    fn core_trend;
    fn core_profile_limits;
}
