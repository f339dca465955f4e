//! Adaptive quadrature over one group's random intercept.
//!
//! The integrand is log-concave and analytic, so the trapezoid rule converges geometrically: see
//! Trefethen and Weideman (2014), The exponentially convergent trapezoidal rule. The nodes are
//! centred at the mode, spaced by its curvature, and go on until nothing is left. Gauss-Hermite
//! nodes would miss the gamma law's left tail, which is only exponential.

use super::law::{Law, Prior};
use crate::numerics::root::{self, Probe, Start};

/// The most space between nodes, in standard deviations at the mode and in log hazards. Each
/// leaves a relative error near 1e-11.
const SPACING: [f64; 2] = [0.8, 0.4];
/// The nodes end where the log of the integrand has fallen by this much.
const FALL: f64 = 26.0;
/// This far below its bend, in log hazards, the gamma law's tail is crossed in growing steps.
const STRETCH_FROM: f64 = 6.0;
const FIRST_NODES: i32 = 9;
const MORE_NODES: i32 = 4;
const MOST_NODES: usize = 4000;

/// A log likelihood as a function of `b`.
pub trait Conditional {
    /// Its slope, and minus its second derivative.
    fn slopes(&self, b: f64) -> [f64; 2];

    /// Adds its value at each of `shifts` to `values`.
    fn add_values(&self, shifts: &[f64], values: &mut [f64]);
}

struct NoData;

impl Conditional for NoData {
    fn slopes(&self, _b: f64) -> [f64; 2] {
        [0.0; 2]
    }

    fn add_values(&self, _shifts: &[f64], _values: &mut [f64]) {}
}

/// Where `z` is most likely, and the curvature there.
#[derive(Clone, Copy)]
pub struct Mode {
    pub z: f64,
    pub curvature: f64,
    slope: f64,
}

impl Probe for Mode {
    fn miss(&self) -> f64 {
        -self.slope
    }

    fn step(&self) -> f64 {
        self.slope / self.curvature
    }
}

impl Mode {
    pub fn find(prior: Prior, data: &impl Conditional) -> Mode {
        let at = |z: f64| {
            let (own, given) = (data.slopes(prior.sigma * z), prior.in_z(z));
            let curvature = prior.sigma.powi(2) * own[1] + given[1];
            Mode { z, curvature, slope: prior.sigma * own[0] + given[0] }
        };
        let start = Start { stride: 3.0 / prior.sigma.max(0.1), ..Start::near(0.0) };
        let (_, near) = root::search(start, at, |mode| mode.slope * mode.step() < 1e-16);
        Mode { z: near.z + near.step(), ..near }
    }
}

pub struct Nodes {
    pub z: Vec<f64>,
    /// The chance of each, given the data.
    pub weights: Vec<f64>,
    pub log_integral: f64,
}

impl Nodes {
    /// For a group of which nothing is known.
    pub fn of_prior(prior: Prior, fineness: usize) -> Option<Nodes> {
        Nodes::new(prior, &NoData, fineness)
    }

    /// None if the integrand is not finite, or is too wide to cover.
    pub(super) fn new(prior: Prior, data: &impl Conditional, fineness: usize) -> Option<Nodes> {
        let rule = Rule::new(prior, Mode::find(prior, data), fineness as f64);
        let (mut z, mut logs) = (Vec::new(), Vec::new());
        let mut add = |steps: &mut dyn Iterator<Item = i32>| {
            let first = z.len();
            for (node, log_weight) in steps.map(|step| rule.node(step)) {
                z.push(node);
                logs.push(log_weight + prior.log_density(node));
            }
            let shifts: Vec<f64> = z[first..].iter().map(|z| prior.sigma * z).collect();
            data.add_values(&shifts, &mut logs[first..]);
            (z.len() <= MOST_NODES).then(|| [logs[first], logs[logs.len() - 1]])
        };
        let least = add(&mut (0..1))?[0] - FALL;
        for side in [-1, 1] {
            let mut steps = 1..1 + FIRST_NODES;
            while add(&mut steps.clone().map(|step| side * step))?[1] > least {
                steps = steps.end..steps.end + MORE_NODES;
            }
        }
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        let total: f64 = logs.iter().map(|log| (log - top).exp()).sum();
        let log_integral = top + total.ln();
        let kept = z.iter().zip(&logs).filter(|(_, &log)| log > least - 5.0);
        let (z, weights) = kept.map(|(z, log)| (z, (log - log_integral).exp())).unzip();
        log_integral.is_finite().then_some(Nodes { z, weights, log_integral })
    }

    pub fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.z.iter().zip(&self.weights).map(|(&z, weight)| weight * of(z)).sum()
    }
}

/// Even steps in `u`, where `sigma z = sigma u - exp(sigma (mode - u) - gap)`.
struct Rule {
    mode: f64,
    spacing: f64,
    sigma: f64,
    /// None if `z` is `u`.
    gap: Option<f64>,
}

impl Rule {
    fn new(Prior { law, sigma }: Prior, mode: Mode, fineness: f64) -> Rule {
        let density = mode.curvature / SPACING[0].powi(2) + (sigma / SPACING[1]).powi(2);
        let gap = || fineness * STRETCH_FROM + (mode.curvature / sigma.powi(2)).max(1.0).ln();
        let gap = (law == Law::Gamma && sigma > 0.1).then(gap);
        Rule { mode: mode.z, spacing: (fineness * density.sqrt()).recip(), sigma, gap }
    }

    /// A node, and the log of its weight.
    fn node(&self, step: i32) -> (f64, f64) {
        let distance = f64::from(step) * self.spacing;
        let Some(gap) = self.gap else { return (self.mode + distance, self.spacing.ln()) };
        let stretch = (-self.sigma * distance - gap).exp();
        (self.mode + distance - stretch / self.sigma, (self.spacing * (1.0 + stretch)).ln())
    }
}
