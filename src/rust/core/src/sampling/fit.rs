//! The whole analysis of a collection of sets.

use super::baseline::{baseline, BaselineStep};
use super::estimate::{estimate, symmetric_equation, TrendMethod};
use super::pairs::{tabulate, Pairs};
use super::sets::Sets;
use super::variance::{null_variance, variances, Variances};
use crate::numerics::linalg::Matrix;

pub struct Fit {
    /// The log ratio per unit of score: infinite if all comparisons point one way, and NaN if
    /// least squares has no minimum.
    pub beta: f64,
    /// These and `baseline` are empty unless `beta` is finite.
    pub variances: Option<Variances>,
    pub baseline: Vec<BaselineStep>,
    /// The score that `baseline` refers to, and from which its slopes are measured.
    pub origin: f64,
    /// Chi-squared on one degree of freedom, for a ratio of 1.
    pub score_test: f64,
    /// R, with the case's level in rows.
    pub table: Matrix,
    pub informative_sets: f64,
}

/// `scores` increase with the level. There is no fit if no set is informative.
pub fn fit(sets: &impl Sets, scores: &[f64], method: TrendMethod) -> Option<Fit> {
    let table = tabulate(sets, scores.len());
    let pairs = Pairs::new(&table, scores)?;
    let mut fit = Fit {
        beta: pairs.infinite_estimate().unwrap_or(f64::NAN),
        variances: None,
        baseline: Vec::new(),
        origin: pairs.origin,
        score_test: symmetric_equation(&pairs, 0.0).powi(2) / null_variance(sets, &pairs),
        table,
        informative_sets: 0.0,
    };
    sets.each(|set| fit.informative_sets += set.copies * f64::from(set.is_informative()));
    if fit.beta.is_infinite() {
        return Some(fit);
    }
    if let Some(estimate) = estimate(sets, &pairs, method) {
        let (scaled, square) = (variances(sets, &pairs, &estimate), pairs.span * pairs.span);
        fit.beta = estimate.beta / pairs.span;
        fit.variances = Some(Variances {
            optional: scaled.optional / square,
            predictable: scaled.predictable / square,
            balanced: scaled.balanced / square,
        });
        let shifted: Vec<f64> = scores.iter().map(|score| score - pairs.origin).collect();
        fit.baseline = baseline(sets, &shifted, fit.beta);
    }
    Some(fit)
}
