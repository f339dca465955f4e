use super::nodes::{Conditional, Nodes};
use super::{Law, Prior};
use crate::sweep::Hazard;

/// So many events in continuous time, with this cumulative hazard.
struct Poisson(f64, f64);

impl Conditional for Poisson {
    fn slopes(&self, b: f64) -> [f64; 2] {
        [self.0 - self.1 * b.exp(), self.1 * b.exp()]
    }

    fn add_values(&self, shifts: &[f64], values: &mut [f64]) {
        values
            .iter_mut()
            .zip(shifts)
            .for_each(|(value, b)| *value += self.0 * b - self.1 * b.exp());
    }
}

#[test]
fn the_gamma_integral_is_the_negative_binomial() {
    for sigma in [0.01, 0.11, 0.5, 1.0, 3.0, 10.0] {
        for (events, hazard) in [(0, 0.01), (0, 500.0), (1, 0.3), (3, 1e-4), (4000, 1000.0)] {
            let (prior, shape) = (Prior { law: Law::Gamma, sigma }, f64::powi(sigma, -2));
            let found = Nodes::new(prior, &Poisson(events.into(), hazard), 1).unwrap().log_integral
                - Nodes::of_prior(prior, 1).unwrap().log_integral;
            let rising: f64 = (0..events).map(|k| (f64::from(k) / shape).ln_1p()).sum();
            let exact = rising - (shape + f64::from(events)) * (hazard / shape).ln_1p();
            assert!((found - exact).abs() < 2e-9, "{sigma} {events} {hazard}: {}", found - exact);
        }
    }
}

#[test]
fn the_gamma_density_has_its_stated_slopes() {
    let at = |sigma: f64| Prior { law: Law::Gamma, sigma };
    for (sigma, z) in [(0.0, 1.3), (0.2, -2.4), (0.2, -2.6), (1.5, 0.9)] {
        let (h, own) = (1e-5, at(sigma));
        let by_z = |of: &dyn Fn(f64) -> f64| (of(z + h) - of(z - h)) / (2.0 * h);
        let by_sigma =
            |of: &dyn Fn(Prior) -> f64| (of(at(sigma + h)) - of(at(sigma - h))) / (2.0 * h);
        let pairs = [
            (own.in_z(z)[0], by_z(&|z| own.log_density(z))),
            (own.in_z(z)[1], -by_z(&|z| own.in_z(z)[0])),
            (own.in_sigma(z)[0], by_sigma(&|prior| prior.log_density(z))),
            (own.in_sigma(z)[1], -by_sigma(&|prior| prior.in_sigma(z)[0])),
        ];
        assert!(pairs.iter().all(|(stated, found)| (stated - found).abs() < 1e-7), "{pairs:?}");
    }
}

/// So many rows that all fail, under the cloglog link.
struct AllFail(f64);

impl Conditional for AllFail {
    fn slopes(&self, b: f64) -> [f64; 2] {
        [Hazard::new(b).slope(), Hazard::new(b).bend()].map(|each| self.0 * each)
    }

    fn add_values(&self, shifts: &[f64], values: &mut [f64]) {
        values
            .iter_mut()
            .zip(shifts)
            .for_each(|(value, &b)| *value += self.0 * Hazard::new(b).log_p());
    }
}

#[test]
fn a_wall_far_from_the_mode_is_resolved() {
    for (sigma, rows) in [(1.5, 1e3), (5.0, 20.0), (5.0, 1e6)] {
        let (prior, data) = (Prior { law: Law::Gaussian, sigma }, AllFail(rows));
        let at = |z: f64| (rows * Hazard::new(sigma * z).log_p() + prior.log_density(z)).exp();
        let dense: f64 = (-20_000..20_000).map(|step| 5e-4 * at(5e-4 * f64::from(step))).sum();
        let found = Nodes::new(prior, &data, 1).unwrap().log_integral;
        assert!((found - dense.ln()).abs() < 1e-7, "{sigma} {rows}: {}", found - dense.ln());
    }
}
