//! The one search for where a rising function crosses 0: Newton's steps where the function offers
//! them, kept within a bracket by bisection.

const MOST_ATTEMPTS: usize = 600;
/// After so many attempts, every other one bisects. Newton's steps can creep when a sum falls
/// doubly exponentially.
const PATIENCE: usize = 8;
/// After so small a step the error is its square, so it need not be checked.
const LAST_STEP: f64 = 1e-7;
/// Two sums that differ by this share are equal but for rounding.
const EVEN: f64 = 1e-14;

/// What is known of the function at one point.
pub trait Probe {
    fn miss(&self) -> f64;

    /// Newton's step, or NaN if there is none.
    fn step(&self) -> f64;
}

impl Probe for f64 {
    fn miss(&self) -> f64 {
        *self
    }

    fn step(&self) -> f64 {
        f64::NAN
    }
}

/// Where a search begins.
#[derive(Clone, Copy)]
pub struct Start {
    pub at: f64,
    /// Bounds on the root, which may be infinite.
    pub low: f64,
    pub high: f64,
    /// The longest first step.
    pub stride: f64,
}

impl Start {
    pub fn near(at: f64) -> Start {
        Start { at, low: f64::NEG_INFINITY, high: f64::INFINITY, stride: 4.0 }
    }

    pub fn between(low: f64, high: f64) -> Start {
        Start { at: (low + high) / 2.0, low, high, stride: high - low }
    }
}

/// A point that `is_done` accepts, or else the best that could be found, and its probe.
pub fn search<P: Probe>(
    start: Start,
    mut evaluate: impl FnMut(f64) -> P,
    mut is_done: impl FnMut(&P) -> bool,
) -> (f64, P) {
    let Start { mut at, mut low, mut high, mut stride } = start;
    let mut probe = evaluate(at);
    for attempt in 0..MOST_ATTEMPTS {
        if is_done(&probe) || probe.miss() == 0.0 || probe.miss().is_nan() {
            break;
        }
        *(if probe.miss() > 0.0 { &mut high } else { &mut low }) = at;
        let mut next = at + probe.step();
        let is_slow = attempt > PATIENCE && attempt % 2 == 1;
        if is_slow || !(next > low && next < high && (next - at).abs() <= stride) {
            let outward = at - stride.copysign(probe.miss());
            next = if (high - low).is_finite() { low + (high - low) / 2.0 } else { outward };
            stride *= 4.0;
        }
        if high - low <= f64::EPSILON * at.abs().max(1.0) || next <= low || next >= high {
            break;
        }
        (at, probe) = (next, evaluate(next));
    }
    (at, probe)
}

/// The root of a function that offers no slope, to rounding error.
pub fn bisect(start: Start, function: impl FnMut(f64) -> f64) -> f64 {
    search(start, function, |_| false).0
}

/// A rising sum and a falling one, at some shift of the linear predictor, and the sizes of their
/// slopes. Tilts and intercepts are the shifts at which such sums meet.
#[derive(Debug, Clone, Copy)]
pub struct Balance {
    pub rising: f64,
    pub rising_slope: f64,
    pub falling: f64,
    pub falling_slope: f64,
}

impl Probe for Balance {
    fn miss(&self) -> f64 {
        self.rising - self.falling
    }

    /// For the log of the sums' ratio, which is nearly linear in both tails.
    fn step(&self) -> f64 {
        let slope = self.rising_slope / self.rising + self.falling_slope / self.falling;
        (self.falling / self.rising).ln() / slope
    }
}

impl Balance {
    pub fn slope(&self) -> f64 {
        self.rising_slope + self.falling_slope
    }
}

/// The shift at which the sums meet, to rounding error.
pub fn find(start: Start, evaluate: impl Fn(f64) -> Balance) -> f64 {
    let is_near = |balance: &Balance| balance.step().abs() < LAST_STEP;
    let (shift, balance) = approach(start, evaluate, is_near);
    shift + if is_near(&balance) { balance.step() } else { 0.0 }
}

/// A shift that `is_near` accepts, or else the best that could be found, and its balance.
pub fn approach(
    start: Start,
    evaluate: impl Fn(f64) -> Balance,
    is_near: impl Fn(&Balance) -> bool,
) -> (f64, Balance) {
    let is_even = |balance: &Balance| balance.miss().abs() <= EVEN * balance.rising;
    search(start, evaluate, |balance| is_near(balance) || is_even(balance))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::logistic;

    #[test]
    fn a_function_with_no_slope_is_bisected_inside_or_outside_a_bracket() {
        for start in [Start::near(-300.0), Start::between(0.0, 9.0)] {
            assert!((bisect(start, |x| x * x * x - 2.0) - 2.0_f64.cbrt()).abs() < 1e-15);
        }
    }

    #[test]
    fn a_distant_root_is_found_through_underflow() {
        let balance = |shift: f64| {
            let (p, q) = logistic(shift - 5000.0);
            Balance { rising: 3.0 * p, rising_slope: 3.0 * p * q, falling: q, falling_slope: p * q }
        };
        assert!((find(Start::near(0.0), balance) - (5000.0 - 3.0_f64.ln())).abs() < 1e-11);
    }
}
