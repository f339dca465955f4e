//! The level and centre of each set, in a log-link model whose strata have one time each. With
//! these, any number of log fitted means cost one pass over the data.

use super::few_clusters::{has_few_clusters, unseen_variances};
use super::robust::Influence;
use crate::baseline::Baseline;
use crate::model::{Clusters, Model, Point, Variance};
use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::runtime::memory;

/// An entry or a row for each set that has events.
pub struct Sets {
    pub codes: Vec<i32>,
    pub levels: Vec<f64>,
    pub centres: Matrix,
    pub variances: Vec<f64>,
    pub covariances: Matrix,
    /// Whether the model supplied some of a robust variance, for want of clusters.
    pub has_few_clusters: Vec<bool>,
}

impl Sets {
    pub fn new(model: &Model, point: Point, kind: Variance, clusters: Clusters) -> Sets {
        let layout = model.data.base();
        let (count, terms) = (layout.times.len(), layout.terms);
        let at = model.predictor(layout, point.beta);
        let baseline = Baseline::new(&at, model.facts().baseline, true);
        let shift = |set: usize| &baseline.centre(set)[1..=terms];
        let mut is_helped = vec![false; count];
        let (variances, covariances) = if kind == Variance::Robust {
            let influence = Influence { at: &at, baseline: &baseline, clusters };
            let unseen = unseen_variances(influence, &has_few_clusters(layout, clusters));
            is_helped = memory::collect(unseen.iter().map(|&variance| variance > 0.0));
            robust_errors(influence, &model.dfbeta(point, clusters), unseen)
        } else if kind == Variance::Naive {
            // For Poisson counts, a level is the log of its set's total, which is independent of
            // the coefficients.
            let variance = |set: usize| layout.event_weight(set).recip();
            (memory::collect((0..count).map(variance)), Matrix::zeros(count, terms))
        } else {
            let with_score =
                Matrix::from_fn(count, terms, |set, k| baseline.covariance(set)[k + 1]);
            (
                memory::collect((0..count).map(|set| baseline.variance(set))),
                with_score.times(&model.bread(point)),
            )
        };
        let level = |set: usize| baseline.intercepts[set] + dot(shift(set), point.beta);
        Sets {
            codes: layout.stratum_codes.clone(),
            levels: memory::collect((0..count).map(level)),
            centres: Matrix::from_fn(count, terms, |set, k| {
                layout.centres[(set, k)] + shift(set)[k]
            }),
            variances,
            covariances,
            has_few_clusters: is_helped,
        }
    }
}

fn robust_errors(influence: Influence, dfbeta: &Matrix, unseen: Vec<f64>) -> (Vec<f64>, Matrix) {
    let (count, clusters) = (influence.at.layout.times.len(), influence.clusters);
    let (mut variances, mut covariances) = (unseen, Matrix::zeros(count, dfbeta.cols()));
    let (mut sums, mut list) = (memory::zeros::<f64>(clusters.count), Vec::new());
    for (set, variance) in variances.iter_mut().enumerate() {
        influence.for_each(set, &mut list, |cluster, part| sums[cluster] += part);
        influence.for_each(set, &mut list, |cluster, _| {
            let sum = std::mem::take(&mut sums[cluster]);
            *variance += sum * sum;
            add_scaled(covariances.row_mut(set), sum, dfbeta.row(cluster));
        });
    }
    (variances, covariances)
}
