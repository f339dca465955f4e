//! How a risk set is summed: by a short power series from running sums, or by a pass over its
//! members. The choice rests on a bound on the series' error.

pub const MOST_POWERS: usize = 32;
/// The relative error allowed in the second derivative of a series.
const TOLERANCE: f64 = 1e-14;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Route {
    /// From power sums up to this order.
    Sums(u8),
    /// By a pass over the members. Sums of order 1 are there as well.
    Direct,
}

impl Route {
    /// The route for a series whose k-th term is at most `ratio^(k - 1)` times the first, in a
    /// set of `size` rows.
    pub fn geometric(ratio: f64, size: usize) -> Route {
        Route::by_terms(size, |_| ratio)
    }

    /// The route for a series whose term k + 1 is at most `ratio(k)` times term k.
    pub fn by_terms(size: usize, ratio: impl Fn(f64) -> f64) -> Route {
        let mut term = 1.0;
        let order = (1..=MOST_POWERS).find(|&k| {
            term *= ratio(k as f64);
            (0.0..TOLERANCE).contains(&(term * ((k + 1) * (k + 1)) as f64))
        });
        // A pass over a handful of rows is quicker than the series.
        order.filter(|&order| size > order).map_or(Route::Direct, |k| Route::Sums(k as u8))
    }

    #[inline(always)]
    pub fn order(self) -> usize {
        match self {
            Route::Sums(order) => order as usize,
            Route::Direct => 1,
        }
    }
}
