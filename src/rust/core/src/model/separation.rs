//! The proof that a coefficient is infinite: along some direction, no survivor is ranked above
//! the events at any time.

use crate::estimators::{Link, Method};
use crate::layout::Layout;
use crate::sweep::{Predictor, Sweep};

/// The direction comes from a search, so ties in it hold only to about this share of a typical
/// difference between rows.
const SLACK: f64 = 1e-5;

pub fn holds(layout: &Layout, method: &Method, direction: &[f64]) -> bool {
    let typical = |(term, slope): (usize, &f64)| slope.abs() * typical_size(layout, term);
    let unit: f64 = direction.iter().enumerate().map(typical).sum();
    if unit == 0.0 {
        return true;
    }
    let direction: Vec<f64> = direction.iter().map(|slope| slope / unit).collect();
    let at = Predictor::with_offset(layout, &direction, None);
    let gaps = Sweep::outline(&at, |set| {
        let lowest = || layout.events(set.time).map(|row| at.eta[row]).fold(f64::MAX, f64::min);
        [match (method, method.link()) {
            (Method::Wmh, _) => set.case_eta / set.d() - set.survivors.top(),
            (_, Link::Log) => lowest() - set.whole.top(),
            _ => lowest() - set.survivors.top(),
        }]
    });
    at.is_finite && gaps.iter().all(|&gap| gap > -SLACK)
}

/// The lower median of a sample of the covariate's distances from its centre, zeros apart. Unlike
/// a standard deviation, it ignores an outlier.
fn typical_size(layout: &Layout, term: usize) -> f64 {
    let sizes = (0..layout.rows()).map(|row| layout.design[(row, term + 1)].abs());
    let mut sizes: Vec<f64> = sizes.filter(|&size| size > 0.0).take(2000).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    sizes.get(sizes.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
}
