//! The gradient of Firth's penalty for Breslow's likelihood, in one sweep. Heinze and Schemper
//! (2001), A solution to the problem of monotone likelihood in Cox regression.
//!
//! It is half the sum over times and rows of `h r (z'V z) z`, with `z = x - m`. With `q = x'V x`,
//! and a row's sums over times `t = sum(h r)` and `M = sum(h r m)`, twice the gradient is
//!
//! ```text
//! sum over rows of ((q t - 2 x'V M) x - q M)  +  2 sum over times of d (m'V m) m
//! ```

use crate::layout::panels::Panels;
use crate::layout::Layout;
use crate::model::influence::WINDOW;
use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::numerics::simd::vectorised;
use crate::runtime::{parallel, spare};
use crate::sweep::{Plan, Predictor, Route, Sweep};

pub fn adjustment(data: &dyn Panels, beta: &[f64], variance: &Matrix) -> Vec<f64> {
    let (mut total, places) = (vec![0.0; beta.len()], Vec::from_iter(1..=beta.len()));
    data.for_each(&mut |layout, _| {
        let (at, padded) = (Predictor::new(layout, beta), variance.embed(&places, layout.width()));
        let (plan, size) = (Plan::Everywhere(Route::Sums(1)), (WINDOW / layout.width()).max(1));
        for first in (0..layout.rows()).step_by(size) {
            let window = [first, layout.rows().min(first + size)];
            let sweep = Sweep { window, ..Sweep::new(&at, &plan, layout.width()) };
            let swept = sweep.run(&|set, tally| {
                let mean = set.whole.mean();
                tally.add_polynomial(set, &mean, &[set.d() / set.whole.total()]);
                if first == 0 {
                    tally.add_score(set.d() * dot(&mean, &padded.apply(&mean)), &mean);
                }
            });
            add_scaled(&mut total, 1.0, &swept.score[1..]);
            for part in over_rows(layout, first, &swept.totals, &padded) {
                add_scaled(&mut total, 0.5, &part[1..]);
            }
            spare::recycle(swept.totals);
        }
    });
    total
}

/// The sum over the rows from `first` on, in parts. `totals` has each one's `(t, M)`.
fn over_rows(layout: &Layout, first: usize, totals: &[f64], variance: &Matrix) -> Vec<Vec<f64>> {
    let (design, width) = (&layout.design, layout.width());
    parallel::map_ranges(totals.len() / width, parallel::CHUNK, |rows| {
        let (mut sum, mut applied) = (vec![0.0; width], vec![0.0; width]);
        vectorised(
            #[inline(always)]
            || {
                for (row, total) in rows.map(|k| (first + k, &totals[k * width..][..width])) {
                    applied.fill(0.0);
                    design.for_each(row, |k, x| add_scaled(&mut applied, x, variance.row(k)));
                    let (q, weight) = (design.dot(row, &applied), layout.weight(row));
                    let factor = q * total[0] - 2.0 * dot(&applied, total);
                    design.add_row(&mut sum, weight * factor, row);
                    add_scaled(&mut sum, -weight * q, total);
                }
            },
        );
        sum
    })
}
