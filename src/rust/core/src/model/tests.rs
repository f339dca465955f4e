//! Fits of [`five_rows`], a 2x2 table whose answers are known in closed form.

use super::{Fit, Model, Variance};
use crate::estimators::Meat;
use crate::layout::Layout;
use crate::solver::{Control, Limit};
use crate::testing::{assert_close, five_rows, method, point, single_set, unclustered};
use std::f64::consts::LN_2;

const MODEL: Variance = Variance::Model(Meat::Unbiased);

fn solve(layout: &Layout, name: &str) -> Fit {
    Model::new(layout, method(name)).fit(None, &[true], Control::default()).unwrap()
}

#[test]
fn each_fit_is_its_own_ratio() {
    let (hazards, conditional) = (LN_2 / 1.5_f64.ln(), 3.0_f64.sqrt());
    let names = ["bp", "efficient", "wmh", "logit", "cloglog", "exact"];
    for (name, ratio) in names.into_iter().zip([1.5, 1.5, 2.0, 2.0, hazards, conditional]) {
        assert_close(solve(&five_rows(), name).solution.coefficients[0], ratio.ln(), 1e-8);
    }
}

#[test]
fn variances_are_those_of_a_log_odds_ratio_and_a_log_risk_ratio() {
    let layout = five_rows();
    let variance = |name: &str, kind: Variance| {
        solve(&layout, name).variance(&layout, kind, unclustered(5))[(0, 0)]
    };
    assert_close(variance("logit", MODEL), 1.0 + 1.0 + 1.0 + 1.0 / 2.0, 1e-7);
    assert_close(variance("logit", Variance::Robust), 3.5, 1e-7);
    assert_close(variance("bp", Variance::Robust), 1.0 / 2.0 + 2.0 / 3.0, 1e-7);
    assert_close(variance("bp", Variance::Naive), 2.0, 1e-7);
    assert_close(variance("bp", Variance::Lazy { everyone: None }), 2.0 * 0.6, 1e-7);
    assert_close(variance("bp", Variance::Lazy { everyone: Some(8.0) }), 2.0 * 0.75, 1e-7);
}

#[test]
fn the_conditional_score_test_is_the_log_rank_test() {
    let layout = five_rows();
    let found =
        Model::new(&layout, method("exact")).score_test(point(&[0.0]), MODEL, unclustered(5));
    assert_close(found, 0.2 * 0.2 / 0.36, 1e-12);
}

#[test]
fn expected_events_are_fitted_chances() {
    let layout = five_rows();
    let model = Model::new(&layout, method("exact"));
    for (is_conditional, wanted) in
        [(false, [1.0 / 2.0, 1.0 / 3.0]), (true, [10.0 / 19.0, 6.0 / 19.0])]
    {
        let found = model.expected(point(&[LN_2]), 5, is_conditional);
        (0..5).for_each(|row| assert_close(found[row], wanted[usize::from(row > 1)], 1e-12));
    }
}

/// The likelihood is `1 / (r + 6 + 3 / r)`, so its limits solve a quadratic.
#[test]
fn profile_limits_solve_the_likelihood() {
    let (layout, beta) = (five_rows(), [3.0_f64.ln() / 2.0]);
    let half_sum = ((6.0 + 2.0 * 3.0_f64.sqrt()) * 2.0_f64.exp() - 6.0) / 2.0;
    for side in [-1.0, 1.0] {
        let found = Model::new(&layout, method("exact")).profile_limits(
            point(&beta),
            &[Limit { term: 0, step: side, z: 2.0, farthest: f64::INFINITY }],
        );
        let wanted = half_sum + side * (half_sum * half_sum - 3.0).sqrt();
        assert_close(found.unwrap()[0], wanted.ln(), 1e-8);
    }
}

#[test]
fn separated_data_leave_a_method_of_two_steps_with_its_relative() {
    let found = solve(&single_set(&[1.0, 0.0, 0.0], &[1.0, 0.0, 0.0], None), "pb_efron");
    assert_eq!(found.method.facts().name, "pb_profile");
    assert_eq!(found.solution.infinite, [true]);
}

/// Each of the two events meets three survivors. The exposed one beats two and ties with one; the
/// other loses to one and ties with two.
#[test]
fn concordance_counts_the_pairs_of_an_event_and_a_survivor() {
    let layout = five_rows();
    let found = Model::new(&layout, method("bp")).concordance(point(&[1.0]), unclustered(5));
    assert_eq!(found.pairs, [2.0, 1.0, 3.0, 1.0, 0.0]);
    assert_close(found.value, 7.0 / 12.0, 1e-15);
    let influences = [0.75_f64, -2.0 / 3.0, -0.75, 1.0 / 3.0, 1.0 / 3.0];
    assert_close(found.variance, influences.iter().map(|a| (a / 6.0).powi(2)).sum(), 1e-15);
}
