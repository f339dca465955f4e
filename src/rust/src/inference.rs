//! Score tests and profile-likelihood limits.

use crate::convert::{doubles, matrix, r_doubles, r_matrix};
use crate::host::reply;
use crate::spec::Spec;
use dsurv_core::model::{Model, Point};
use dsurv_core::solver::Limit;
use dsurv_core::Result;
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

/// From a matrix whose columns are the fields of a limit, with terms numbered from 1.
pub fn read_limits(wanted: &Robj) -> Result<Vec<Limit>> {
    let wanted = matrix(wanted)?;
    let limit = |own: &[f64]| Limit {
        term: own[0] as usize - 1,
        step: own[1],
        z: own[2],
        farthest: own[3],
    };
    Ok((0..wanted.rows()).map(|k| limit(wanted.row(k))).collect())
}

#[extendr]
fn core_profile_limits(spec: List, wanted: Robj, host: List) -> Robj {
    reply(|| {
        let (spec, wanted) = (Spec::new(spec)?, read_limits(&wanted)?);
        let job = |model: &Model, point: Point| model.profile_limits(point, &wanted);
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
