//! Sums of hazards for new rows: at the end of a span of time, or at each time along a path.

use super::few_clusters::unseen_variances;
use super::robust::{Accumulated, Influence};
use super::tree::{Running, Times, Tree};
use super::Measure;
use crate::baseline::Baseline;
use crate::estimators::Link;
use crate::layout::groups::Groups;
use crate::layout::panels::check_row_times;
use crate::layout::Layout;
use crate::model::{Clusters, Model, Point, Variance};
use crate::numerics::linalg::{dot, Matrix};
use crate::runtime::{memory, parallel};
use crate::sweep::Predictor;
use crate::Result;
use std::collections::BTreeSet;
use std::ops::Range;

/// A log hazard this far above 0 is a hazard of 1, but for rounding.
const ROUNDING: f64 = 1e-10;
/// A survival probability below this is 0 to the digits that anyone reports.
const VANISHED: f64 = 5e-4;

/// Event times of one stratum, and the new row that is at risk at them.
#[derive(Clone)]
pub struct Span {
    pub row: usize,
    pub times: Range<usize>,
}

/// Which variance is wanted.
#[derive(Clone, Copy)]
pub struct Errors<'a> {
    pub kind: Variance,
    pub clusters: Clusters<'a>,
    /// The coefficients' variance of that kind, with zeros for aliased terms.
    pub variance: &'a Matrix,
}

pub struct Curves<'a> {
    at: Predictor<'a>,
    link: Link,
    beta: &'a [f64],
    /// The new rows' covariates, column by column, and their offsets.
    columns: &'a [&'a [f64]],
    offset: Option<&'a [f64]>,
    baseline: Baseline<'a>,
    errors: Option<Errors<'a>>,
    /// For each time: the intercept's variance, 1, the centre, and the intercept's covariance
    /// with the coefficients. No columns without `errors`.
    details: Matrix,
    /// For each time, what the model adds to a robust variance for want of clusters.
    unseen: Vec<f64>,
}

/// A span's number, its times and its linear predictor. All are 0 for an empty span.
type Query = (u32, [u32; 2], f64);

/// A sum so far, and its derivative and covariance with respect to the coefficients.
struct Progress {
    running: Running,
    slope: Vec<f64>,
}

impl<'a> Curves<'a> {
    pub fn new(
        model: &'a Model<'a>,
        point: Point<'a>,
        columns: &'a [&'a [f64]],
        offset: Option<&'a [f64]>,
        errors: Option<Errors<'a>>,
    ) -> Result<Curves<'a>> {
        let at = model.predictor(model.data.base(), point.beta);
        let baseline = Baseline::new(&at, &*model.method, errors.is_some());
        let (link, details) = (model.facts().link, Matrix::zeros(at.layout.times.len(), 0));
        let (beta, unseen) = (point.beta, Vec::new());
        let mut curves =
            Curves { at, link, beta, columns, offset, baseline, errors, details, unseen };
        if let Some(errors) = errors {
            curves.details = curves.find_details(model, point, errors)?;
            curves.unseen = curves.influence().map(unseen_variances).unwrap_or_default();
        }
        Ok(curves)
    }

    fn layout(&self) -> &Layout {
        self.at.layout
    }

    fn influence(&self) -> Option<Influence<'_>> {
        let errors = self.errors.filter(|errors| errors.kind == Variance::Robust)?;
        Some(Influence { at: &self.at, baseline: &self.baseline, clusters: errors.clusters })
    }

    fn find_details(&self, model: &Model, point: Point, errors: Errors) -> Result<Matrix> {
        let (terms, influence, bread) = (self.beta.len(), self.influence(), model.bread(point));
        check_row_times(influence.map_or(0.0, |_| self.layout().row_times()))?;
        let dfbeta = influence.map(|_| model.dfbeta(point, errors.clusters));
        let mut details = Matrix::zeros(self.layout().times.len(), 2 + 2 * terms);
        let (width, chunk) =
            (details.cols(), if influence.is_some() { 1 } else { parallel::CHUNK });
        parallel::fill(details.values_mut(), chunk * width, |first, rows| {
            for (time, row) in (first / width..).zip(rows.chunks_exact_mut(width)) {
                let (head, covariance) = row.split_at_mut(2 + terms);
                head[0] = self.baseline.variance(time);
                head[1..].copy_from_slice(&self.baseline.centre(time)[..=terms]);
                match influence.zip(dfbeta.as_ref()) {
                    Some((influence, dfbeta)) => influence.covariance(time, dfbeta, covariance),
                    None => covariance
                        .copy_from_slice(&bread.apply(&self.baseline.covariance(time)[1..])),
                }
            }
        });
        Ok(details)
    }

    fn times(&self, measure: Measure) -> Times<'_> {
        Times {
            link: self.link,
            measure,
            intercepts: &self.baseline.intercepts,
            rows: &self.details,
        }
    }

    /// The span's covariates, centred as its stratum is.
    fn centred<'s>(&'s self, span: &'s Span) -> impl Iterator<Item = f64> + 's {
        let centre = self.layout().centres.row(self.layout().stratum_of[span.times.start] as usize);
        self.columns.iter().zip(centre).map(|(column, centre)| column[span.row] - centre)
    }

    fn eta(&self, span: &Span) -> f64 {
        let linear: f64 = self.centred(span).zip(self.beta).map(|(x, beta)| x * beta).sum();
        linear + self.offset.map_or(0.0, |offset| offset[span.row])
    }

    fn start(&self) -> Progress {
        let terms = self.errors.map_or(0, |_| self.beta.len());
        Progress {
            running: Running::new(self.details.cols().saturating_sub(1)),
            slope: vec![0.0; terms],
        }
    }

    /// Moves what was added within `span` into the slope, and returns the sum's variance.
    fn settle(&self, progress: &mut Progress, span: &Span) -> f64 {
        let Some(errors) = self.errors else { return f64::NAN };
        let (centre, covariance) = progress.running.vector.split_at_mut(1 + self.beta.len());
        for ((slope, x), sum) in progress.slope.iter_mut().zip(self.centred(span)).zip(&centre[1..])
        {
            *slope += centre[0] * x - sum;
        }
        centre.fill(0.0);
        let slope = &progress.slope;
        let square: f64 =
            slope.iter().enumerate().map(|(k, s)| s * dot(errors.variance.row(k), slope)).sum();
        progress.running.own + square + 2.0 * dot(slope, covariance)
    }

    /// The sum of `measure`, and its variance, after each time of `path`.
    fn follow(&self, measure: Measure, path: &[Span]) -> Vec<[f64; 2]> {
        let (times, mut progress) = (self.times(measure), self.start());
        let mut robust =
            self.influence().map(|influence| Accumulated::new(influence, &self.unseen));
        let mut sums = memory::with_capacity(path.iter().map(|span| span.times.len()).sum());
        for span in path.iter().filter(|span| !span.times.is_empty()) {
            let eta = self.eta(span);
            for time in span.times.clone() {
                crate::runtime::checkpoint();
                let slope = times.add(&mut progress.running, time, eta);
                if let Some(robust) = &mut robust {
                    robust.add(time, slope);
                    progress.running.own = robust.variance;
                }
                sums.push([progress.running.value, self.settle(&mut progress, span)]);
            }
        }
        sums
    }

    /// [`Curves::follow`] for each path, one after another.
    pub fn along(&self, measure: Measure, paths: &[&[Span]]) -> Result<Vec<[f64; 2]>> {
        self.check_work(paths.iter().copied().flatten())?;
        let mut sums =
            memory::with_capacity(paths.iter().copied().flatten().map(|s| s.times.len()).sum());
        parallel::stream(
            paths.len(),
            64,
            |k| self.follow(measure, paths[k]),
            |_, path| sums.extend(path),
        );
        Ok(sums)
    }

    /// The sum of `measure` over each span, and its variance.
    pub fn over(&self, measure: Measure, spans: &[Span]) -> Result<Vec<[f64; 2]>> {
        self.check_work(spans.iter())?;
        if self.influence().is_some() {
            let last = |k: usize| self.follow(measure, &spans[k..=k]).pop().unwrap_or_default();
            return Ok(parallel::map(spans.len(), last));
        }
        let tree = Tree::new(self.times(measure));
        let mut queries: Vec<Query> = memory::zeros(spans.len());
        parallel::fill(&mut queries, parallel::CHUNK, |first, queries| {
            for (k, query) in (first..).zip(queries).filter(|(k, _)| !spans[*k].times.is_empty()) {
                *query = (
                    k as u32,
                    [spans[k].times.start as u32, spans[k].times.end as u32],
                    self.eta(&spans[k]),
                );
            }
        });
        // Spans that end near each other use the same nodes, which then stay in cache.
        let entry = |k: usize| (queries[k].1[1] as usize / 256, queries[k]);
        let queries = Groups::new(spans.len(), self.layout().times.len() / 256 + 1, entry).items;
        let answer = |&(k, [start, end], eta): &Query| {
            let mut progress = self.start();
            tree.add(&mut progress.running, start as usize..end as usize, eta);
            (k, [progress.running.value, self.settle(&mut progress, &spans[k as usize])])
        };
        let answers = parallel::map_ranges(queries.len(), 1024, |positions| {
            queries[positions].iter().filter(|query| query.1[1] > 0).map(answer).collect::<Vec<_>>()
        });
        let mut sums: Vec<[f64; 2]> = memory::zeros(spans.len());
        answers.iter().flatten().for_each(|&(k, sum)| sums[k as usize] = sum);
        Ok(sums)
    }

    fn check_work<'s>(&self, spans: impl Iterator<Item = &'s Span>) -> Result<()> {
        if self.influence().is_none() {
            return Ok(());
        }
        let mut before = vec![0.0];
        (0..self.layout().times.len())
            .for_each(|time| before.push(before[time] + self.layout().size(time) as f64));
        check_row_times(spans.map(|span| before[span.times.end] - before[span.times.start]).sum())
    }

    /// The strata in which the model supplies some of the robust variance of one of `spans`.
    pub fn strata_of_few_clusters(&self, spans: &[Span]) -> Vec<usize> {
        let times: Vec<usize> = (0..self.unseen.len()).filter(|&t| self.unseen[t] > 0.0).collect();
        let first_within = |span: &Span| {
            let later = times.get(times.partition_point(|&time| time < span.times.start));
            later.filter(|time| span.times.contains(time))
        };
        let found = spans.iter().filter_map(first_within);
        let strata: BTreeSet<usize> =
            found.map(|&t| self.layout().stratum_of[t] as usize).collect();
        strata.into_iter().collect()
    }

    /// The times at which the log link gives one of `spans` a hazard above 1. For a survival
    /// probability, only if it had not all but vanished before.
    pub fn overflows(&self, measure: Measure, spans: &[Span]) -> Vec<usize> {
        if self.link != Link::Log {
            return Vec::new();
        }
        let empty = Matrix::zeros(self.layout().times.len(), 0);
        let tree = Tree::new(Times { rows: &empty, ..self.times(measure) });
        let found = parallel::map_ranges(spans.len(), parallel::CHUNK, |positions| {
            let (mut all, mut own) = (BTreeSet::new(), Vec::new());
            for span in spans[positions].iter().filter(|span| !span.times.is_empty()) {
                let (eta, mut before) = (self.eta(span), Running::new(0));
                tree.above(&span.times, ROUNDING - eta, &mut |time| own.push(time));
                if let (Some(&first), Measure::Loss) = (own.first(), measure) {
                    tree.add(&mut before, span.times.start..first, eta);
                }
                all.extend(own.drain(..).filter(|_| (-before.value).exp() >= VANISHED));
            }
            all
        });
        found.into_iter().flatten().collect::<BTreeSet<usize>>().into_iter().collect()
    }
}
