//! Finds the shift of the linear predictor at which a rising sum meets a falling one. Tilts and
//! intercepts are all of this kind.

/// The two positive sums at one shift, and the sizes of their slopes.
#[derive(Debug, Clone, Copy)]
pub struct Balance {
    pub rising: f64,
    pub rising_slope: f64,
    pub falling: f64,
    pub falling_slope: f64,
}

impl Balance {
    pub fn miss(&self) -> f64 {
        self.rising - self.falling
    }

    pub fn slope(&self) -> f64 {
        self.rising_slope + self.falling_slope
    }

    /// Newton's step for the log of the sums' ratio, which is nearly linear in both tails.
    fn step(&self) -> f64 {
        let slope = self.rising_slope / self.rising + self.falling_slope / self.falling;
        (self.falling / self.rising).ln() / slope
    }

    fn is_even(&self) -> bool {
        self.miss().abs() <= 1e-14 * self.rising
    }
}

/// The root, to rounding error.
pub fn find(start: f64, evaluate: impl Fn(f64) -> Balance) -> f64 {
    // After so small a step the error is its square, so it need not be checked.
    let is_near = |balance: &Balance| balance.step().abs() < 1e-7;
    let (shift, balance) = approach(start, evaluate, is_near);
    shift + if is_near(&balance) { balance.step() } else { 0.0 }
}

/// A shift that `is_near` accepts, or else the best that could be found, and its balance.
pub fn approach(
    start: f64,
    evaluate: impl Fn(f64) -> Balance,
    is_near: impl Fn(&Balance) -> bool,
) -> (f64, Balance) {
    let (mut shift, mut balance) = (start, evaluate(start));
    let (mut low, mut high, mut stride) = (f64::NEG_INFINITY, f64::INFINITY, 4.0);
    for attempt in 0..600 {
        if is_near(&balance) || balance.is_even() || balance.miss().is_nan() {
            break;
        }
        *(if balance.miss() > 0.0 { &mut high } else { &mut low }) = shift;
        let mut next = shift + balance.step();
        // Newton's steps can creep when a sum falls doubly exponentially.
        let is_slow = attempt > 8 && attempt % 2 == 1;
        if is_slow || !(next > low && next < high && (next - shift).abs() <= stride) {
            let outward = shift - stride.copysign(balance.miss());
            next = if (high - low).is_finite() { low + (high - low) / 2.0 } else { outward };
            stride *= 4.0;
        }
        if next <= low || next >= high {
            break;
        }
        (shift, balance) = (next, evaluate(next));
    }
    (shift, balance)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::logistic;

    #[test]
    fn a_distant_root_is_found_through_underflow() {
        let balance = |shift: f64| {
            let (p, q) = logistic(shift - 5000.0);
            Balance { rising: 3.0 * p, rising_slope: 3.0 * p * q, falling: q, falling_slope: p * q }
        };
        assert!((find(0.0, balance) - (5000.0 - 3.0_f64.ln())).abs() < 1e-11);
    }
}
