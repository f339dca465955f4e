//! Residuals of a fitted survival model.

use crate::convert::{matrix, r_doubles, r_integers, r_matrix};
use crate::host::reply;
use crate::spec::Spec;
use dsurv_core::model::{Clusters, Model, Point};
use extendr_api::prelude::*;

#[extendr]
fn core_expected(spec: List, conditional: bool, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let rows = spec.rows();
        let job = |model: &Model, point: Point| Ok(model.expected(point, rows, conditional));
        Ok(r_doubles(&spec.run_fitted(&host, spec.operations()?, job)?))
    })
}

#[extendr]
fn core_chance_variances(spec: List, variance: Robj, host: List) -> Robj {
    reply(|| {
        let (spec, variance) = (Spec::new(spec)?, matrix(&variance)?);
        let rows = spec.rows();
        let job = |model: &Model, point: Point| Ok(model.chance_variances(point, rows, &variance));
        Ok(r_doubles(&spec.run_fitted(&host, f64::INFINITY, job)?))
    })
}

// Each cluster's influence on the score, or with `dfbeta` on the coefficients.
#[extendr]
fn core_influence(spec: List, weighted: bool, dfbeta: bool, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let clusters = Clusters { is_weighted: weighted, ..spec.clusters()? };
        let influence = spec.run_fitted(&host, spec.operations()?, |model, point| {
            Ok(if dfbeta {
                model.dfbeta(point, clusters)
            } else {
                model.influence(point, clusters, None)
            })
        })?;
        Ok(r_matrix(&influence))
    })
}

#[extendr]
fn core_schoenfeld(spec: List, host: List) -> Robj {
    reply(|| {
        let spec = Spec::new(spec)?;
        let found =
            spec.run_fitted(&host, spec.operations()?, |model, point| Ok(model.schoenfeld(point)))?;
        let from_one = |values: &[u32]| r_integers(values.iter().map(|&value| value as i32 + 1));
        let (rows, times) = (from_one(&found.rows), from_one(&found.times));
        Ok(list!(residuals = r_matrix(&found.residuals), rows = rows, times = times).into())
    })
}

extendr_module! {
    mod residuals;
    fn core_expected;
    fn core_chance_variances;
    fn core_influence;
    fn core_schoenfeld;
}
