//! The variances of the coefficients: sandwiches that differ in their estimate of each table's
//! score variance.

use super::comparison::Comparison;
use super::equation::TableEquation;
use super::two_sample::Subjects;
use super::{Ratio, TableMethod};
use crate::numerics::cross_product::cross_product;
use crate::numerics::linalg::Matrix;
use crate::solver::Solution;

type Form = fn(&Comparison) -> f64;

const ANY_RATIO: [(&str, Form); 2] =
    [("model", Comparison::model_variance), ("plugin", Comparison::plugin_variance)];
const ODDS_ONLY: [(&str, Form); 3] = [
    ("symmetrised", Comparison::symmetrised_variance),
    ("flanders", Comparison::flanders_variance),
    ("b2", Comparison::b2_variance),
];

pub fn all(
    equation: &TableEquation,
    solution: &Solution,
    subjects: Option<&Subjects>,
) -> Vec<(&'static str, Matrix)> {
    let bread = solution.bread().symmetrised();
    if equation.method == TableMethod::Conditional {
        return vec![("model", bread)];
    }
    let comparison = |j: usize| equation.comparison(j, &solution.coefficients);
    let meat = |form: Form| cross_product(equation.x, |j| comparison(j).as_ref().map_or(0.0, form));
    let ratio = equation.method.ratio();
    let forms = ANY_RATIO.iter().chain(ODDS_ONLY.iter().filter(|_| ratio == Ratio::Odds));
    let mut variances: Vec<_> =
        forms.map(|&(name, form)| (name, bread.sandwich(&meat(form)))).collect();

    let mut informative = equation.tables.iter().filter(|table| table.informs(ratio));
    let robust = match subjects {
        Some(subjects) => Some(subjects.influence_squares(equation.x, comparison)),
        None if informative.any(|table| table.sizes().contains(&1.0)) => None,
        None => Some(meat(Comparison::robust_variance)),
    };
    variances.extend(robust.map(|meat| ("robust", bread.sandwich(&meat))));
    if equation.method == TableMethod::Weighted(Ratio::Probability) {
        variances.push(("naive", bread));
    }
    variances
}
