//! Values worked by hand from the equations at the head of each file, for [`five_rows`].

use super::{methods, Counts, Meat, Objective};
use crate::model::{Model, Variance};
use crate::solver::Equation;
use crate::testing::{assert_close, five_rows, method, point, unclustered};
use std::f64::consts::LN_2;

/// The objective, score and Jacobian.
fn evaluate(name: &str, beta: f64) -> [f64; 3] {
    let found = Model::new(&five_rows(), method(name)).evaluate(&[beta]);
    [found.objective.unwrap_or(f64::NAN), found.score[0], found.information[(0, 0)]]
}

fn variance(name: &str, meat: Meat) -> f64 {
    let layout = five_rows();
    let model = Model::new(&layout, method(name));
    model.variance(point(&[LN_2]), Variance::Model(meat), unclustered(5))[(0, 0)]
}

#[track_caller]
fn assert_all(found: &[f64], wanted: &[f64]) {
    assert_eq!(found.len(), wanted.len());
    found.iter().zip(wanted).for_each(|(&found, &wanted)| assert_close(found, wanted, 1e-12));
}

#[test]
fn breslow_peto() {
    let jacobian = 24.0_f64 / 49.0;
    assert_all(&evaluate("bp", LN_2), &[(2.0_f64 / 49.0).ln(), -1.0 / 7.0, jacobian]);
    let found = [Meat::Unbiased, Meat::PlugIn].map(|meat| variance("bp", meat) * jacobian.powi(2));
    assert_all(&found, &[2.0 / 7.0, 696.0 / 2401.0]);
    let layout = five_rows();
    let rows = Model::new(&layout, method("bp")).influence(point(&[LN_2]), unclustered(5), None);
    assert_all(rows.values(), &[9.0, -12.0, -20.0, 8.0, 8.0].map(|value| value / 49.0));
}

#[test]
fn weighted_mantel_haenszel() {
    assert!(evaluate("wmh", 0.0)[0].is_nan());
    assert_all(&evaluate("wmh", 0.0)[1..], &[1.0 / 5.0, 7.0 / 25.0]);
    assert_all(&evaluate("wmh", LN_2)[1..], &[0.0, 2.0 / 7.0]);
    let found = [Meat::PlugIn, Meat::Unbiased, Meat::Rbg].map(|meat| variance("wmh", meat));
    assert_all(&found, &[14.0 / 4.0, 20.0 / 4.0, 14.0 / 4.0]);
}

/// The pairs with 2, 1 and 0 exposed have total weights 4, 12 and 3.
#[test]
fn conditional_likelihood() {
    assert_all(&evaluate("exact", LN_2), &[(2.0_f64 / 19.0).ln(), -1.0 / 19.0, 132.0 / 361.0]);
}

/// The two orders add up to `r (3r + 5) / ((2r + 3)(r + 3)(2r + 2))`.
#[test]
fn marginal_likelihood() {
    let score = 1.0 + 6.0 / 11.0 - 4.0 / 7.0 - 2.0 / 5.0 - 2.0 / 3.0;
    let jacobian = -30.0 / 121.0 + 12.0 / 49.0 + 6.0 / 25.0 + 2.0 / 9.0;
    assert_all(&evaluate("marginal", LN_2), &[(11.0_f64 / 105.0).ln(), score, jacobian]);
}

/// At these coefficients the fitted chances are the observed 1/2 and 1/3.
#[test]
fn the_full_likelihoods_and_poisson_binomial() {
    let (saturated, beta) = ((1.0_f64 / 27.0).ln(), (LN_2 / 1.5_f64.ln()).ln());
    assert_all(&evaluate("logit", LN_2), &[saturated, 0.0, 2.0 / 7.0]);
    assert_all(&evaluate("cloglog", beta)[..2], &[saturated, 0.0]);
    assert_all(&evaluate("pb_profile", beta)[..1], &[(2.0_f64 / 19.0).ln()]);
    assert_all(&evaluate("pb_profile", 0.0)[..2], &[0.1_f64.ln(), -0.6_f64.ln() / 2.0]);
}

/// Nelson and Aalen's hazard is 2/5.
#[test]
fn a_held_baseline() {
    let (exposed, other) = (0.8_f64.exp_m1(), 0.4_f64.exp_m1());
    let pairs = exposed * exposed + 6.0 * exposed * other + 3.0 * other * other;
    assert_close(evaluate("pb_nelson-aalen", LN_2)[0], (exposed * other / pairs).ln(), 1e-12);
    assert_close(variance("pb_nelson-aalen", Meat::Unbiased), 49.0 / 24.0, 1e-12);
}

#[test]
fn every_method_has_the_derivatives_and_the_value_at_zero_that_it_states() {
    for method in methods(1.0) {
        let (name, step) = (method.facts().name, 1e-5);
        let [low, middle, high] = [0.4 - step, 0.4, 0.4 + step].map(|beta| evaluate(name, beta));
        assert_close((low[1] - high[1]) / (2.0 * step), middle[2], 1e-8);
        if !matches!(method.facts().objective, Objective::None) {
            assert_close((high[0] - low[0]) / (2.0 * step), middle[1], 1e-8);
        }
        if let Objective::Counted(of_counts) = method.facts().objective {
            let counts = Counts { n: 5.0, d: 2.0, all_fail: false };
            assert_close(of_counts(counts), evaluate(name, 0.0)[0], 1e-12);
        }
    }
}
