//! One sandwich for every estimator.

use super::{ties, Model, Point};
use crate::estimators::{Goal, Meat, ModelVariance};
use crate::layout::Layout;
use crate::numerics::cross_product::{cross_product, transform};
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::{parallel, spare};
use crate::solver::Equation;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Variance {
    /// The inverse of the information.
    Naive,
    /// That, times the share of those at risk who do not fail. `everyone` is their weight, if sets
    /// with no events count too.
    Lazy {
        everyone: Option<f64>,
    },
    Model(Meat),
    Robust,
}

/// Which rows of the input are summed together.
#[derive(Clone, Copy)]
pub struct Clusters<'a> {
    /// Codes from 1, or None if each row is its own cluster.
    pub codes: Option<&'a [i32]>,
    pub count: usize,
    /// Whether a row counts as often as its weight says.
    pub is_weighted: bool,
    /// For each cluster, how many alike but independent ones it stands for; None for one each.
    pub copies: Option<&'a [f64]>,
    /// For each row of the input, how many people it stands for; None for one each.
    pub people: Option<&'a [f64]>,
}

impl Clusters<'_> {
    #[inline(always)]
    pub fn of(&self, layout: &Layout, row: usize) -> usize {
        let source = layout.source[row] as usize;
        self.codes.map_or(source, |codes| codes[source] as usize - 1)
    }

    #[inline(always)]
    pub fn people_in(&self, layout: &Layout, row: usize) -> f64 {
        self.people.map_or(1.0, |people| people[layout.source[row] as usize])
    }

    #[inline(always)]
    pub fn copies_in(&self, cluster: usize) -> f64 {
        self.copies.map_or(1.0, |copies| copies[cluster].max(1.0))
    }
}

impl Model<'_> {
    /// Aliased terms get zeros.
    pub fn variance(&self, point: Point, kind: Variance, clusters: Clusters) -> Matrix {
        match kind {
            Variance::Naive => self.bread(point).symmetrised(),
            Variance::Lazy { everyone } => {
                self.bread(point).symmetrised().scaled(self.surviving_share(everyone))
            }
            Variance::Robust => self.bread(point).sandwich(&self.robust_meat(point, clusters)),
            Variance::Model(meat) => match self.method.variance(meat, self.data.base()) {
                ModelVariance::Inverse => self.bread(point).symmetrised(),
                ModelVariance::Sandwich => self
                    .bread(point)
                    .sandwich(&self.total(Goal::Meat(meat), point.beta, None).information),
                ModelVariance::InverseOf(other) => {
                    self.with(other).bread(Point { information: None, ..point })
                }
            },
        }
    }

    fn surviving_share(&self, everyone: Option<f64>) -> f64 {
        let at_risk: f64 = ties::at_risk(self.data.base()).iter().sum();
        1.0 - self.events() / everyone.map_or(at_risk, |everyone| everyone.max(at_risk))
    }

    /// The inverse of minus the score's derivative, or NaN if there is none.
    pub fn bread(&self, point: Point) -> Matrix {
        let own = || self.total(self.facts().jacobian, point.beta, None).information;
        let inverse = match point.information.filter(|_| self.facts().jacobian == Goal::Equation) {
            Some(known) => known.inverse_within(point.estimable),
            None => own().inverse_within(point.estimable),
        };
        inverse
            .unwrap_or_else(|| Matrix::from_fn(point.beta.len(), point.beta.len(), |_, _| f64::NAN))
    }

    /// The variance of the score, with each time counted `factors` times.
    pub(super) fn model_meat(
        &self,
        point: Point,
        kind: Variance,
        factors: Option<&[f64]>,
    ) -> Matrix {
        let is_own =
            |meat| matches!(self.method.variance(meat, self.data.base()), ModelVariance::Sandwich);
        let (goal, factor) = match kind {
            Variance::Model(meat) if is_own(meat) => (Goal::Meat(meat), 1.0),
            Variance::Lazy { everyone } => (self.facts().jacobian, self.surviving_share(everyone)),
            _ => (self.facts().jacobian, 1.0),
        };
        self.total(goal, point.beta, factors).information.symmetrised().scaled(factor)
    }

    pub(super) fn robust_meat(&self, point: Point, clusters: Clusters) -> Matrix {
        let layout = self.data.base();
        let is_simple = layout.terms == self.data.terms() && self.held_baseline().is_none();
        if clusters.codes.is_some() || clusters.copies.is_some() || !is_simple {
            let sums = self.influence(point, clusters, None);
            return cross_product(&sums, |cluster| clusters.copies_in(cluster).recip());
        }
        let rows = self.row_influence(layout, point.beta, None, &mut Matrix::square(layout.terms));
        let meat = cross_product(&rows, |row| layout.weight(row).powi(2));
        meat.select(&(1..=layout.terms).collect::<Vec<usize>>())
    }

    /// Each cluster's influence on the score, with each time counted `factors` times.
    pub fn influence(&self, point: Point, clusters: Clusters, factors: Option<&[f64]>) -> Matrix {
        let terms = self.data.terms();
        let (mut sums, mut response) = (
            Matrix::from_rows(clusters.count, terms, spare::totals(clusters.count * terms)),
            Matrix::square(terms),
        );
        self.data.for_each(&mut |layout, first| {
            let factors = factors.map(|all| &all[first..]);
            let rows = self.row_influence(layout, point.beta, factors, &mut response);
            add_to_clusters(&mut sums, &rows, layout, clusters);
        });
        let pilot = self.held_baseline().and_then(|first| first.pilot_method().zip(first.pilot()));
        if let Some((method, beta)) = pilot {
            let (model, point) = (self.with(method), Point { beta, information: None, ..point });
            let effect = response.times(&model.bread(point));
            sums.add_scaled(1.0, &transform(model.influence(point, clusters, None), &effect));
        }
        sums
    }

    /// Each cluster's influence on the coefficients.
    pub fn dfbeta(&self, point: Point, clusters: Clusters) -> Matrix {
        transform(self.influence(point, clusters, None), &self.bread(point))
    }

    /// A row for each of the layout's, with the influence from its second column on. Adds to
    /// `response` the score's derivative with respect to a pilot's coefficients.
    fn row_influence(
        &self,
        layout: &Layout,
        beta: &[f64],
        factors: Option<&[f64]>,
        response: &mut Matrix,
    ) -> Matrix {
        let mut swept = self.sweep(&self.predictor(layout, beta), Goal::Influence, factors, false);
        let first = self.facts().first_step;
        if let Some(more) = first.and_then(|first| first.influence(layout, swept.records, factors))
        {
            add_scaled(&mut swept.totals, 1.0, &more.totals);
            let terms: Vec<usize> = (1..=layout.terms).collect();
            response.add_scaled(1.0, &more.products.select(&terms));
        }
        resolve(layout, swept.totals)
    }
}

/// Turns each total `t` into `t[0] * x - t`.
fn resolve(layout: &Layout, mut totals: Vec<f64>) -> Matrix {
    let width = layout.width();
    parallel::fill(&mut totals, parallel::CHUNK * width, |first, totals| {
        let design = layout.design.values()[first..].chunks_exact(width);
        for (total, x) in totals.chunks_exact_mut(width).zip(design) {
            let factor = total[0];
            total.iter_mut().zip(x).for_each(|(value, x)| *value = factor * x - *value);
        }
    });
    Matrix::from_rows(layout.rows(), width, totals)
}

/// Each thread keeps to its own clusters and takes their rows in order.
fn add_to_clusters(sums: &mut Matrix, rows: &Matrix, layout: &Layout, clusters: Clusters) {
    let terms = sums.cols();
    let share = clusters.count.div_ceil(parallel::threads().min(8)).max(1);
    parallel::fill(sums.values_mut(), (share * terms).max(1), |first, sums| {
        crate::layout::groups::for_each_index(rows.rows(), |row| {
            let start = (clusters.of(layout, row) * terms).wrapping_sub(first);
            if let Some(sum) = sums.get_mut(start..start.saturating_add(terms)) {
                let weight = if clusters.is_weighted { layout.weight(row) } else { 1.0 };
                add_scaled(sum, weight, &rows.row(row)[1..]);
            }
        });
    });
}
