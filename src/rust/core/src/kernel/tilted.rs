//! The kernel by passes over the risk set.
//!
//! Multiplying all odds by one factor leaves the conditional likelihood as it is. They are tilted
//! until the expected number of failures is the number seen, whose probability is then so large
//! that a short Fourier sum gives it to full relative accuracy.

use super::grid::{Grid, Inversion, MOST_FREQUENCIES};
use super::{combine, odds_bend, Derivatives, Odds, Quantity};
use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::numerics::root::{self, Balance, Probe};
use crate::numerics::simd::{self, logistic, softplus};
use crate::sweep::{Hazard, Members, RiskSet, Tally, Tile, TILE};
use num_complex::Complex64 as Complex;

/// A tile's tilted probabilities. They are found again in each pass: storing them for a large
/// set would cost more.
struct Chances {
    len: usize,
    log_odds: [f64; TILE],
    /// The probability of what the row did not do, signed as `y - p` is.
    residual: [f64; TILE],
    /// `p q`
    variance: [f64; TILE],
    /// `p - q`
    delta: [f64; TILE],
    a: [f64; TILE],
    b: [f64; TILE],
}

impl Chances {
    #[inline(always)]
    fn new(tile: &Tile, odds: Odds, tilt: f64) -> Chances {
        let (len, zeros) = (tile.eta.len().min(TILE), [0.0; TILE]);
        let mut new = Chances {
            len,
            log_odds: zeros,
            residual: zeros,
            variance: zeros,
            delta: zeros,
            a: [1.0; TILE],
            b: zeros,
        };
        match odds {
            Odds::Proportional => (0..len).for_each(|i| new.log_odds[i] = tile.eta[i] + tilt),
            Odds::Grouped { intercept } => {
                for i in 0..len {
                    let hazard = Hazard::new(tile.eta[i] + intercept);
                    new.log_odds[i] = (hazard.mu + tilt) + hazard.log_p();
                    (new.a[i], new.b[i]) = (hazard.odds_slope(), odds_bend(hazard));
                }
            }
        }
        for i in 0..len {
            let (p, q) = logistic(new.log_odds[i]);
            new.residual[i] = if tile.is_event { q } else { -p };
            (new.variance[i], new.delta[i]) = (p * q, p - q);
        }
        new
    }
}

#[derive(Clone)]
pub struct Tilted {
    odds: Odds,
    tilt: f64,
    inversion: Inversion,
}

impl Tilted {
    /// `may_expand` lets powers stand for the frequencies where they can.
    pub fn new(set: &RiskSet, odds: Odds, may_expand: bool) -> (Tilted, Derivatives) {
        let (members, d) = (set.members(), set.d());
        let is_near = |balance: &Balance| balance.miss().abs() <= 1.5 * balance.slope().sqrt();
        let (tilt, found) =
            root::approach(first_tilt(set, odds), |t| balance(members, odds, t), is_near);
        let survivors = match set.at.layout.weights {
            None => members.survivors().rows.len() as f64,
            Some(_) => {
                members.survivors().sums(1, |tile, sum| sum[0] += simd::sum(tile.weights))[0]
            }
        };
        // No tilt can be found among log odds so large that they have no digits to spare.
        let is_tilted = found.miss().abs() <= 3.0 * found.slope().sqrt() + 1e-13 * d;
        let (variance, miss) = if is_tilted { (found.slope(), found.miss()) } else { (0.0, 0.0) };
        let mut grid = Grid::new(variance, miss, d.max(survivors));
        grid.powers = grid.powers.filter(|_| may_expand);
        let (moments, sums) = moments(members, odds, tilt, &grid);
        let characteristic = match grid.powers {
            Some(_) => grid.characteristic(miss, &sums[1..]),
            None => multiply_out(members, odds, tilt, &grid, d),
        };
        let (inversion, mean, mixing) = Inversion::new(&grid, &characteristic);
        let basis = Matrix::from_fn(mean.len(), moments.cols(), |i, j| moments[(i + 1, j)]);
        let mut gradient = moments.row(0).to_vec();
        add_scaled(&mut gradient, -1.0, &combine(&mean, &basis));
        let objective = if is_tilted { sums[0] - inversion.probability.ln() } else { f64::NAN };
        (Tilted { odds, tilt, inversion }, Derivatives { objective, gradient, basis, mixing })
    }

    pub fn add_rows(&self, set: &RiskSet, quantity: Quantity, vector: &[f64], tally: &mut Tally) {
        let kept = self.clone();
        tally.add_members(
            set,
            vector,
            #[inline(always)]
            move |tile, values| kept.fill(tile, quantity, values),
        );
    }

    pub fn moment(&self, set: &RiskSet, quantity: Quantity) -> Vec<f64> {
        let moments = set.members().moments(
            1,
            #[inline(always)]
            |tile, values| self.fill(tile, quantity, values),
        );
        moments.row(0).to_vec()
    }

    #[inline(always)]
    fn fill(&self, tile: &Tile, quantity: Quantity, values: &mut [f64]) {
        let rows = Chances::new(tile, self.odds, self.tilt);
        let (len, mut first, mut second) = (rows.len, [0.0; TILE], [0.0; TILE]);
        self.inversion.corrections(&rows.delta[..len], &mut first[..len], &mut second[..len]);
        for (i, value) in values[..len].iter_mut().enumerate() {
            let (a, residual) = (rows.a[i], rows.residual[i] - rows.variance[i] * first[i]);
            let variance = residual.abs() * (1.0 - residual.abs());
            *value = match quantity {
                Quantity::Residual => residual,
                Quantity::SlopedResidual => residual * a,
                Quantity::Variance => variance,
                Quantity::SlopedVariance => variance * a,
                Quantity::Curvature => rows.variance[i] * second[i] * a * a - residual * rows.b[i],
            };
        }
    }
}

/// The Mantel-Haenszel estimate of the baseline odds is usually close enough. Grouped odds with a
/// fitted intercept need no tilt.
fn first_tilt(set: &RiskSet, odds: Odds) -> f64 {
    let log_odds = set.d().ln() - set.survivors.log_total();
    match odds {
        Odds::Proportional => log_odds,
        Odds::Grouped { intercept } if intercept < set.d().ln() - set.whole.log_total() => {
            log_odds - intercept
        }
        Odds::Grouped { .. } => 0.0,
    }
}

/// The expected failures among the survivors against the expected survivals among the events.
fn balance(members: Members, odds: Odds, tilt: f64) -> Balance {
    let sums = members.sums(
        4,
        #[inline(always)]
        |tile, sums| {
            let (rows, side) = (Chances::new(tile, odds, tilt), 2 * usize::from(tile.is_event));
            sums[side] += dot(&rows.residual, tile.weights).abs();
            sums[side + 1] += dot(&rows.variance, tile.weights);
        },
    );
    Balance { rising: sums[0], rising_slope: sums[1], falling: sums[2], falling_slope: sums[3] }
}

/// The moments of `(y - p) a` and then of `p q a` times the grid's functions. The sums are the
/// tilted log likelihood and then, if the grid has powers, those of `p q delta^m`.
fn moments(members: Members, odds: Odds, tilt: f64, grid: &Grid) -> (Matrix, Vec<f64>) {
    members.moments_and_sums(
        1 + grid.functions(),
        1 + grid.powers.unwrap_or(0),
        #[inline(always)]
        |tile, values, sums| {
            let mut rows = Chances::new(tile, odds, tilt);
            let (len, sign) = (rows.len, if tile.is_event { -1.0 } else { 1.0 });
            let (residuals, functions) = values.split_at_mut(len);
            let (mut sloped, mut unsloped) = ([0.0; TILE], [0.0; TILE]);
            for i in 0..len {
                rows.log_odds[i] = softplus(sign * rows.log_odds[i]);
                residuals[i] = rows.residual[i] * rows.a[i];
                sloped[i] = rows.variance[i] * rows.a[i];
                unsloped[i] = tile.weights[i] / rows.a[i];
            }
            grid.fill(&rows.delta[..len], &sloped[..len], functions);
            sums[0] -= dot(&rows.log_odds, tile.weights);
            for (sum, function) in sums[1..].iter_mut().zip(functions.chunks_exact(len)) {
                *sum += dot(function, &unsloped);
            }
        },
    )
}

/// The characteristic function of the count less `d`, as a product over the rows. A row that is
/// likely to fail is counted as a failure less an unlikely survival, which keeps its digits.
fn multiply_out(members: Members, odds: Odds, tilt: f64, grid: &Grid, d: f64) -> Vec<Complex> {
    let task = |part: Members| {
        let mut product = Product::new(grid);
        part.for_each(
            #[inline(always)]
            |tile| {
                let rows = Chances::new(tile, odds, tilt);
                for (i, &weight) in tile.weights.iter().enumerate() {
                    let rarer = 2.0 * rows.variance[i] / (1.0 + rows.delta[i].abs());
                    product.include(rarer, rows.delta[i] > 0.0, weight);
                }
            },
        );
        let values = (0..grid.tangents.len()).map(|k| Complex::new(product.re[k], product.im[k]));
        (values.collect::<Vec<Complex>>(), product.likely)
    };
    let (values, likely) = members.reduce(task, |(left, a), (right, b)| {
        (left.iter().zip(right).map(|(left, right)| left * right).collect(), a + b)
    });
    let turns = |k: u32| ((likely - d) * f64::from(k)).rem_euclid(grid.points) / grid.points;
    values
        .iter()
        .zip(1..)
        .map(|(z, k)| z * Complex::cis(std::f64::consts::TAU * turns(k)))
        .collect()
}

/// A product of `1 + p (exp(i t) - 1)` at each frequency, with real and imaginary parts apart.
struct Product {
    len: usize,
    re: [f64; MOST_FREQUENCIES],
    im: [f64; MOST_FREQUENCIES],
    /// `1 - cos(t)` and `sin(t)`.
    fall: [f64; MOST_FREQUENCIES],
    rise: [f64; MOST_FREQUENCIES],
    /// The weight of the rows counted as failures.
    likely: f64,
}

impl Product {
    fn new(grid: &Grid) -> Product {
        let tau = |k: usize| grid.tangents.get(k).copied().unwrap_or(0.0);
        let rise = std::array::from_fn(|k| 2.0 * tau(k) / (1.0 + tau(k) * tau(k)));
        let fall = std::array::from_fn(|k| rise[k] * tau(k));
        let (re, im) = ([1.0; MOST_FREQUENCIES], [0.0; MOST_FREQUENCIES]);
        Product { len: grid.tangents.len(), re, im, fall, rise, likely: 0.0 }
    }

    /// `rarer` is the smaller of the row's two probabilities.
    #[inline(always)]
    fn include(&mut self, rarer: f64, is_likely: bool, weight: f64) {
        self.likely += if is_likely { weight } else { 0.0 };
        let signed = if is_likely { -rarer } else { rarer };
        if weight > 16.0 {
            return self.include_heavy(rarer, signed, weight);
        }
        for _ in 0..weight as usize {
            for k in 0..self.len.next_multiple_of(4).min(MOST_FREQUENCIES) {
                self.multiply(k, 1.0 - rarer * self.fall[k], signed * self.rise[k]);
            }
        }
    }

    fn include_heavy(&mut self, rarer: f64, signed: f64, weight: f64) {
        for k in 0..self.len {
            let log_size = (-2.0 * rarer * (1.0 - rarer) * self.fall[k]).ln_1p() / 2.0;
            let angle = (signed * self.rise[k]).atan2(1.0 - rarer * self.fall[k]);
            let factor = (weight * Complex::new(log_size, angle)).exp();
            self.multiply(k, factor.re, factor.im);
        }
    }

    #[inline(always)]
    fn multiply(&mut self, k: usize, re: f64, im: f64) {
        (self.re[k], self.im[k]) =
            (self.re[k] * re - self.im[k] * im, self.re[k] * im + self.im[k] * re);
    }
}
