//! Tests that every ratio is 1. All the methods have the same score there.

use super::comparison::Comparison;
use super::{weighted_sum, Ratio, Table};
use crate::numerics::aliasing::{self, Alias};
use crate::numerics::cross_product::cross_product;
use crate::numerics::linalg::{dot, Matrix};

/// A chi-squared statistic, which is NaN when no table can vary.
#[derive(Debug, Clone, Copy)]
pub struct ScoreTest {
    pub statistic: f64,
    pub df: usize,
}

/// The tests with the hypergeometric (log-rank) variance and with the model-based one.
pub fn at_zero(tables: &[Table], x: &Matrix) -> [ScoreTest; 2] {
    let of = |j: usize, part: fn(&Table) -> f64| match tables[j].informs(Ratio::Odds) {
        true => part(&tables[j]),
        false => 0.0,
    };
    let score = weighted_sum(x, |j| of(j, excess_events));
    let model = |table: &Table| Comparison::new(table, Ratio::Odds, false, 0.0).model_variance();
    [hypergeometric_variance, model]
        .map(|variance| quadratic_form(&score, &cross_product(x, |j| of(j, variance))))
}

/// Group 1's observed less expected events.
fn excess_events(table: &Table) -> f64 {
    let [n1, n2] = table.sizes();
    (table.events[0] * table.others[1] - table.events[1] * table.others[0]) / (n1 + n2)
}

fn hypergeometric_variance(table: &Table) -> f64 {
    let ([n1, n2], [events, others]) = (table.sizes(), table.margins());
    let total = n1 + n2;
    n1 * n2 * events * others / (total * total * (total - 1.0))
}

fn quadratic_form(score: &[f64], variance: &Matrix) -> ScoreTest {
    let aliases = aliasing::find(variance, &variance.diagonal());
    let kept: Vec<usize> = (0..score.len()).filter(|&k| aliases[k] == Alias::None).collect();
    let score: Vec<f64> = kept.iter().map(|&k| score[k]).collect();
    let solved = variance.select(&kept).solve(&score).filter(|_| !kept.is_empty());
    ScoreTest { statistic: solved.map_or(f64::NAN, |solved| dot(&score, &solved)), df: kept.len() }
}
