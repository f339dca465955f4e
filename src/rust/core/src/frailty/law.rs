//! The density of `z = b / sigma`, but for a constant.
//!
//! For the gamma law, `exp(b)` has mean 1 and variance `sigma^2`. The log density is then
//! `-z^2 f(b)` with `f(b) = (exp(b) - 1 - b) / b^2`, which is the Gaussian one at `sigma = 0`.

use crate::numerics::simd::INVERSE_FACTORIALS;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Law {
    Gamma,
    Gaussian,
}

#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub law: Law,
    pub sigma: f64,
}

/// `f` and its first two derivatives.
fn bend(b: f64) -> [f64; 3] {
    if b.abs() > 0.5 {
        let f = (b.exp_m1() - b) / (b * b);
        let slope = (b.exp_m1() - 2.0 * b * f) / (b * b);
        return [f, slope, (b.exp() - 2.0 * f - 4.0 * b * slope) / (b * b)];
    }
    INVERSE_FACTORIALS[2..20].iter().rev().fold([0.0; 3], |[f, slope, second], coefficient| {
        [f * b + coefficient, slope * b + f, second * b + 2.0 * slope]
    })
}

impl Prior {
    fn shape(self, z: f64) -> [f64; 3] {
        match self.law {
            Law::Gamma => bend(self.sigma * z),
            Law::Gaussian => [0.5, 0.0, 0.0],
        }
    }

    pub fn log_density(self, z: f64) -> f64 {
        -z * z * self.shape(z)[0]
    }

    /// Its slope in `z`, and minus its second derivative.
    pub fn in_z(self, z: f64) -> [f64; 2] {
        let b = self.sigma * z;
        match self.law {
            Law::Gamma => [-z * (1.0 + b * bend(b)[0]), b.exp()],
            Law::Gaussian => [-z, 1.0],
        }
    }

    /// The same in `sigma`.
    pub fn in_sigma(self, z: f64) -> [f64; 2] {
        let [_, slope, second] = self.shape(z);
        [-z.powi(3) * slope, z.powi(4) * second]
    }
}
