//! Sums of fitted hazards by event time, the likelihood under a fixed baseline, and concordance.

use crate::convert::{doubles, integers, r_doubles, r_matrix};
use crate::host::reply;
use crate::spec::Spec;
use dsurv_core::model::{Model, Point};
use extendr_api::prelude::*;

#[extendr]
fn core_hazard_sums(spec: List, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let job = |model: &Model, point: Point| Ok(model.hazard_sums(point));
        Ok(r_matrix(&spec.run_fitted(&host, spec.operations()?, job)?))
    })
}

#[extendr]
fn core_event_quantiles(spec: List, bins: Robj, chances: Robj, host: List) -> Robj {
    reply(|| {
        let (spec, bins, chances) = (Spec::new(spec)?, integers(&bins)?, doubles(&chances)?);
        let job = |model: &Model, point: Point| Ok(model.event_quantiles(point, bins, chances));
        Ok(r_matrix(&spec.run_fitted(&host, f64::INFINITY, job)?))
    })
}

// `rivals` has a column for each set of coefficients.
#[extendr]
fn core_accurate_likelihoods(spec: List, rivals: Robj, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let rivals: Vec<&[f64]> = doubles(&rivals)?.chunks(rivals.nrows().max(1)).collect();
        let job = |model: &Model, point: Point| Ok(model.accurate_likelihoods(point, &rivals));
        Ok(r_doubles(&spec.run_fitted(&host, spec.operations()?, job)?))
    })
}

// The five kinds of pair, the concordance and its standard error.
#[extendr]
fn core_concordance(spec: List, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let clusters = spec.clusters()?;
        let job = |model: &Model, point: Point| Ok(model.concordance(point, clusters));
        let found = spec.run_fitted(&host, spec.operations()?, job)?;
        Ok(r_doubles(&[&found.pairs[..], &[found.value, found.variance.sqrt()]].concat()))
    })
}

extendr_module! {
    mod diagnostics;
    fn core_concordance;
    fn core_hazard_sums;
    fn core_event_quantiles;
    fn core_accurate_likelihoods;
}
