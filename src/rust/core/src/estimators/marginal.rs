//! The marginal likelihood of Kalbfleisch and Prentice (1973), Marginal likelihoods based on Cox's
//! regression and life model: the chance that all the events come before any survivor's.
//!
//! Let `u` be the survivors' cumulative hazard, `t = ln(u)`, and `p = 1 - exp(-u r / N0)`. Let `c`
//! and `v` be the first and minus the second derivative of `ln(p)` in `t`, and `z = x - N1 / N0`.
//! Sums are over the events, and `E` is the mean under the integrand.
//!
//! ```text
//! likelihood  the integral over t of exp(t - u) prod(p)
//! score       E sum(c z)
//! Jacobian    E sum(v z z') + E sum(c) C(N, N1 / N0) / N0 - Var sum(c z)
//! ```
//!
//! The integrand is log-concave and smooth, so the trapezoid rule converges geometrically.

use super::bias::{Bias, Chance, NullSet, SmallSets};
use super::bp::Bp;
use super::cloglog::{self, CloglogIntercepts};
use super::exact::log_subset_chance;
use super::method::{Facts, Goal, Link, Meat, Method, ModelVariance, Objective, Rivals, Work};
use crate::layout::Layout;
use crate::numerics::linalg::{add_scaled, dot, scale};
use crate::numerics::TINY;
use crate::runtime::{memory, parallel};
use crate::sweep::{Curve, Hazard, Plan, Predictor, RiskSet, Route, Tally, Tile, SCALAR, TILE};
use std::collections::VecDeque;

pub struct Marginal;

/// Nodes go on until the log of the integrand has fallen by this much.
const FALL: f64 = 38.0;
const MOST_NODES: usize = 20_000;
/// Every other node may miss the integral by this share. All of them then miss by its square.
const COARSE_ERROR: f64 = 3e-7;
/// A node with less of the integral than this changes no digit.
const NEGLIGIBLE: f64 = 1e-17;
/// With more events than this, a logarithm stands for a harmonic sum.
const MOST_SUMMED: f64 = 64.0;

struct Node {
    intercept: f64,
    log_height: f64,
    /// The sum over the events of `d ln(p) / d eta` times (1, x).
    slopes: Vec<f64>,
}

/// The integral for one risk set.
struct Integral {
    log_value: f64,
    nodes: VecDeque<Node>,
    /// Each node's share of the integral.
    shares: Vec<f64>,
}

fn nodes(set: &RiskSet, intercepts: &[f64]) -> Vec<Node> {
    let (slopes, logs) = set.event_members().moments_and_sums(
        intercepts.len(),
        intercepts.len(),
        #[inline(always)]
        |tile, values, sums| {
            let mut logs = [0.0; TILE];
            let by_node = values.chunks_exact_mut(tile.eta.len()).zip(sums).zip(intercepts);
            for ((slopes, sum), intercept) in by_node {
                for ((slope, log), eta) in slopes.iter_mut().zip(&mut logs).zip(tile.eta) {
                    let hazard = Hazard::new(eta + intercept);
                    (*slope, *log) = (hazard.slope(), hazard.log_p());
                }
                *sum += dot(&logs, tile.weights);
            }
        },
    );
    let log_survivors = set.survivors.log_total();
    let node = |(k, &intercept): (usize, &f64)| {
        let t = intercept + log_survivors;
        Node { intercept, log_height: t - t.exp() + logs[k], slopes: slopes.row(k).to_vec() }
    };
    intercepts.iter().enumerate().map(node).collect()
}

impl Integral {
    fn new(set: &RiskSet) -> Integral {
        let mode = cloglog::intercept_with(set, 1.0);
        let bends = set.event_members().sums(1, |tile, sum| {
            let bend = |(eta, weight): (&f64, &f64)| weight * Hazard::new(eta + mode).bend();
            sum[0] += tile.eta.iter().zip(tile.weights).map(bend).sum::<f64>();
        });
        let curvature = bends[0] + (mode + set.survivors.log_total()).exp();
        // About half the width of the peak, and less when the peak is skewed.
        let mut step = (3.3 * curvature + 16.0).sqrt().recip();
        loop {
            let (integral, is_fine) = Integral::with_step(set, mode, step);
            if is_fine || integral.nodes.len() > MOST_NODES / 2 {
                return integral;
            }
            step /= 2.0;
        }
    }

    /// Also says whether the step is fine enough: the error is about the square of the error at
    /// twice the step, which every other node gives.
    fn with_step(set: &RiskSet, mode: f64, step: f64) -> (Integral, bool) {
        let batch = |from: f64, step: f64, count: i32| {
            nodes(set, &(1..=count).map(|k| from + f64::from(k) * step).collect::<Vec<f64>>())
        };
        let mut nodes = VecDeque::from(batch(mode - 17.0 * step, step, 33));
        let peak = nodes[16].log_height;
        let goes_on = |node: &Node, len: usize| node.log_height > peak - FALL && len < MOST_NODES;
        while goes_on(&nodes[nodes.len() - 1], nodes.len()) {
            nodes.extend(batch(nodes[nodes.len() - 1].intercept, step, 4));
        }
        while goes_on(&nodes[0], nodes.len()) {
            batch(nodes[0].intercept, -step, 8).into_iter().for_each(|node| nodes.push_front(node));
        }
        let mut shares: Vec<f64> =
            nodes.iter().map(|node| (node.log_height - peak).exp()).collect();
        let total: f64 = shares.iter().sum();
        scale(&mut shares, total.recip());
        let error = (2.0 * shares.iter().step_by(2).sum::<f64>() - 1.0).abs();
        let is_coarse = error > COARSE_ERROR + 1e-14 * peak.abs();
        (Integral { log_value: peak + (total * step).ln(), nodes, shares }, !is_coarse)
    }

    /// The mean over the nodes of their `slopes`.
    fn mean_slopes(&self) -> Vec<f64> {
        let mut mean = vec![0.0; self.nodes[0].slopes.len()];
        self.weighted().for_each(|(share, node)| add_scaled(&mut mean, share, &node.slopes));
        mean
    }

    fn weighted(&self) -> impl Iterator<Item = (f64, &Node)> {
        self.shares.iter().copied().zip(&self.nodes).filter(|(share, _)| *share > NEGLIGIBLE)
    }

    /// For each event, the mean over the nodes of `value`, and the sum of that times (1, x).
    fn event_means(
        &self,
        set: &RiskSet,
        value: impl Fn(Hazard, &Node) -> f64 + Sync,
    ) -> (Vec<f64>, Vec<f64>) {
        let (members, first) = (set.event_members(), set.at.layout.events(set.time).start);
        let mut means: Vec<f64> = memory::zeros(members.rows.len());
        parallel::fill(&mut means, parallel::CHUNK, |offset, means| {
            members.part(offset..offset + means.len()).for_each(
                #[inline(always)]
                |tile| {
                    let means = &mut means[tile.rows.get(0) - first - offset..];
                    for (share, node) in self.weighted() {
                        for (mean, eta) in means.iter_mut().zip(tile.eta) {
                            *mean += share * value(Hazard::new(eta + node.intercept), node);
                        }
                    }
                },
            );
        });
        let copy = |tile: &Tile, values: &mut [f64]| {
            values.copy_from_slice(&means[tile.rows.get(0) - first..][..tile.eta.len()]);
        };
        let moment = members.moments(1, copy).row(0).to_vec();
        (means, moment)
    }
}

/// The sum of `c (x - centre)`, from the sum of `c (1, x)`.
fn about(moment: &[f64], centre: &[f64]) -> Vec<f64> {
    moment.iter().zip(centre).map(|(sum, centre)| sum - moment[0] * centre).collect()
}

impl Method for Marginal {
    fn facts(&self) -> Facts<'_> {
        Facts {
            name: "marginal",
            link: Link::Cloglog,
            objective: Objective::Counted(log_subset_chance),
            jacobian: Goal::Equation,
            rivals: Rivals::Survivors,
            baseline: &CloglogIntercepts,
            small_sets: SmallSets::Biased(&Marginal),
            work: Work::Passes,
            first_step: None,
        }
    }

    fn plan(&self, _at: &Predictor, _goal: Goal) -> Plan {
        Plan::Everywhere(Route::Sums(1))
    }

    fn equation(&self, set: &RiskSet, tally: &mut Tally) {
        if set.d() == 1.0 {
            return Bp.equation(set, tally);
        } else if set.survivors.is_empty() {
            return;
        }
        let (integral, centre) = (Integral::new(set), set.survivors.mean());
        let (slopes, first) = (integral.mean_slopes(), set.at.layout.events(set.time).start);
        let score = about(&slopes, &centre);
        tally.add_objective(integral.log_value);
        tally.add_score(1.0, &score);
        let (bends, moment) = integral.event_means(
            set,
            #[inline(always)]
            |hazard, _| hazard.bend(),
        );
        tally.add_events(set, SCALAR, |row| bends[row - first]);
        tally.recentre(&moment, &centre);
        tally.add_curve(set, &slopes[..1], Curve::Identity, -set.survivors.log_total());
        tally.add_outer(-slopes[0], &centre, &centre);
        for (share, node) in integral.weighted() {
            let mut deviation = about(&node.slopes, &centre);
            add_scaled(&mut deviation, -1.0, &score);
            tally.add_outer(-share, &deviation, &deviation);
        }
    }

    /// Each row's score for its own linear predictor, times `x - m`. The centre `m` weights the
    /// events by how their scores respond to a common shift, which gives Cox's mean without ties.
    fn influence(&self, set: &RiskSet, tally: &mut Tally) {
        if set.d() == 1.0 {
            return Bp.influence(set, tally);
        } else if set.survivors.is_empty() {
            return;
        }
        let (integral, mut centre) = (Integral::new(set), set.survivors.mean());
        let (total, first) = (integral.mean_slopes()[0], set.at.layout.events(set.time).start);
        let (_, response) = integral.event_means(
            set,
            #[inline(always)]
            |hazard, node| hazard.bend() - hazard.slope() * (node.slopes[0] - total),
        );
        let shift = about(&response, &centre);
        add_scaled(&mut centre, if total > TINY { total.recip() } else { 0.0 }, &shift);
        let (slopes, _) = integral.event_means(
            set,
            #[inline(always)]
            |hazard, _| hazard.slope(),
        );
        tally.add_events(set, &centre, |row| slopes[row - first]);
        scale(&mut centre, -total);
        tally.add_curve(set, &centre, Curve::Identity, -set.survivors.log_total());
    }

    fn variance(&self, _meat: Meat, _layout: &Layout) -> ModelVariance {
        ModelVariance::Inverse
    }

    fn meat(&self, _meat: Meat, set: &RiskSet, tally: &mut Tally) {
        self.equation(set, tally);
    }
}

impl Bias for Marginal {
    fn method(&self) -> &'static str {
        self.facts().name
    }

    fn null_multiple(&self, n: f64, d: f64) -> f64 {
        match d <= MOST_SUMMED {
            true => (0..d as usize).map(|k| n / (n - k as f64)).sum::<f64>() / d,
            false => n / d * ((n + 0.5) / (n - d + 0.5)).ln(),
        }
    }

    fn null_information(&self, set: NullSet) -> [f64; 2] {
        [set.variance; 2]
    }

    fn factors(&self, members: &[Chance]) -> Vec<f64> {
        let (information, sloped) =
            (Chance::sum(members, Chance::f), Chance::sum(members, |m| m.w * m.a));
        members.iter().map(|m| m.f() * (m.a + information / (m.a * sloped))).collect()
    }
}
