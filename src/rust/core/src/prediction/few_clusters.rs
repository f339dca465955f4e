//! The part of an intercept's variance that a sandwich cannot see.
//!
//! The influences on an intercept add up to 0, so the sums within clusters vary less than the
//! intercept does, and not at all if one cluster holds the whole risk set. With `c` the clusters'
//! shares of the risk set and `r` the rows', the sandwich misses the share
//!
//! `(sum(c^2) - sum(r^2)) / (1 - sum(r^2))`
//!
//! of the variance of independent rows. Where clusters are few, the model supplies that share.

use super::robust::Influence;
use crate::layout::Layout;
use crate::model::Clusters;
use crate::runtime::{checkpoint, memory, parallel};

/// A stratum with fewer clusters than this has too few at every time.
const ENOUGH_CLUSTERS: f64 = 10.0;
/// In other strata, a risk set has too few if the sandwich misses more than this share,
const LARGE_SHARE: f64 = 0.2;
/// unless it has fewer rows than this: some cluster is always left alone at the end of follow-up.
const LARGE_SET: f64 = 10.0;
/// Each chunk of times needs room for every cluster.
const CHUNKS: usize = 16;

/// What to add to the sandwich variance of each time's intercept. `has_few` is by time.
pub fn unseen_variances(influence: Influence, has_few: &[bool]) -> Vec<f64> {
    let layout = influence.at.layout;
    let mut unseen: Vec<f64> = memory::zeros(layout.times.len());
    if influence.clusters.codes.is_some() {
        let chunk = unseen.len().div_ceil(CHUNKS).max(1);
        parallel::fill(&mut unseen, chunk, |first, unseen| {
            let weights = memory::zeros(influence.clusters.count);
            let mut shares = Shares { list: Vec::new(), weights };
            for (time, unseen) in (first..).zip(unseen) {
                *unseen = shares.unseen(influence, time, has_few[time]);
            }
        });
    }
    unseen
}

/// For each time, whether its stratum has too few.
pub fn has_few_clusters(layout: &Layout, clusters: Clusters) -> Vec<bool> {
    let has_few = parallel::map(layout.stratum_codes.len(), |stratum| {
        let (mut seen, mut count) = (Vec::new(), 0.0);
        layout.leavers(layout.stratum_times(stratum)).all(|row| {
            let cluster = clusters.of(layout, row);
            if !seen.contains(&cluster) {
                seen.push(cluster);
                count += clusters.copies_in(cluster);
            }
            count < ENOUGH_CLUSTERS
        })
    });
    memory::collect(layout.stratum_of.iter().map(|&stratum| has_few[stratum as usize]))
}

/// Room for one risk set's rows, and for the weight that each cluster has in it.
struct Shares {
    list: Vec<u32>,
    weights: Vec<f64>,
}

impl Shares {
    fn unseen(&mut self, influence: Influence, time: usize, has_few: bool) -> f64 {
        checkpoint();
        let Influence { at, baseline, clusters } = influence;
        let layout = at.layout;
        let rows = layout.at_risk(time, layout.candidates(time), &mut self.list);
        let (mut total, mut of_rows, mut of_clusters) = (0.0, 0.0, 0.0);
        for row in rows.iter() {
            let (cluster, weight) = (clusters.of(layout, row), layout.weight(row));
            let sum = &mut self.weights[cluster];
            total += weight;
            of_rows += weight * weight / layout.people_in(row);
            of_clusters += (2.0 * *sum + weight) * weight / clusters.copies_in(cluster);
            *sum += weight;
        }
        rows.iter().for_each(|row| self.weights[clusters.of(layout, row)] = 0.0);
        let missed = (of_clusters - of_rows) / (total * total - of_rows);
        let is_dominated = missed > LARGE_SHARE && total * total >= LARGE_SET * of_rows;
        if !(is_dominated || has_few && missed > f64::EPSILON.sqrt()) {
            return 0.0;
        }
        // The model takes weights as counts, and the sandwich does not depend on their scale.
        let by_model = baseline.variance(time) * of_rows / total;
        let holds = layout.outcome.is_none() && by_model >= 0.0;
        missed * if holds { by_model } else { self.by_rows(influence, time) }
    }

    /// The sandwich with each person a cluster, for outcomes that the model's variance does
    /// not describe.
    fn by_rows(&mut self, influence: Influence, time: usize) -> f64 {
        let (layout, mut variance) = (influence.at.layout, 0.0);
        influence.for_rows(time, &mut self.list, |row, weight, value| {
            variance += (weight * value).powi(2) / layout.people_in(row)
        });
        variance
    }
}
