//! What an estimator sees of one event time.

use super::{Curve, Members, Predictor, Route, Sums};
use crate::layout::rows::Rows;
use crate::numerics::linalg::{add_scaled, dot};
use crate::sweep::TILE;

pub struct RiskSet<'a> {
    pub at: &'a Predictor<'a>,
    pub time: usize,
    pub route: Route,
    /// The sum of (1, x) over the events.
    pub cases: &'a [f64],
    /// The sum of the linear predictor over the events.
    pub case_eta: f64,
    pub events: Sums<'a>,
    pub survivors: Sums<'a>,
    /// Events and survivors together.
    pub whole: Sums<'a>,
    /// Everyone at risk on the direct route; otherwise the events.
    pub(super) listed: Rows<'a>,
}

impl<'a> RiskSet<'a> {
    /// The weight of the events.
    #[inline(always)]
    pub fn d(&self) -> f64 {
        self.cases[0]
    }

    /// The number of rows at risk.
    pub fn size(&self) -> usize {
        self.at.layout.size(self.time)
    }

    /// Whether there is one event, of weight 1.
    #[inline(always)]
    pub fn is_untied(&self) -> bool {
        self.d() == 1.0 && self.at.layout.events(self.time).len() == 1
    }

    pub fn event_members(&self) -> Members<'a> {
        let rows = self.at.layout.events(self.time);
        Members::new(self.at, Rows::run(rows.clone()), rows.end)
    }

    /// Everyone at risk. Only on the direct route.
    pub fn members(&self) -> Members<'a> {
        assert_eq!(self.route, Route::Direct);
        Members::new(self.at, self.listed, self.at.layout.events(self.time).end)
    }

    /// The sum of `curve` times (1, x) over the survivors.
    pub fn survivor_moment(&self, curve: Curve, shift: f64) -> Vec<f64> {
        if self.route == Route::Direct && curve != Curve::Identity {
            return curve_moment(self.members().survivors(), curve, shift);
        }
        let mut moment = vec![0.0; self.cases.len()];
        for (k, coefficient) in self.series(curve, shift) {
            add_scaled(&mut moment, coefficient, self.survivors.power(k));
        }
        moment
    }

    /// The sum of `curve` over the survivors.
    pub fn survivor_sum(&self, curve: Curve, shift: f64) -> f64 {
        match self.route == Route::Direct && curve != Curve::Identity {
            true => curve_sum(self.members().survivors(), curve, shift),
            false => self.series(curve, shift).map(|(k, c)| c * self.survivors.power(k)[0]).sum(),
        }
    }

    /// The sum of `curve` times (1, x) over everyone at risk.
    pub fn moment(&self, curve: Curve, shift: f64) -> Vec<f64> {
        let mut moment = self.survivor_moment(curve, shift);
        add_scaled(&mut moment, 1.0, &curve_moment(self.event_members(), curve, shift));
        moment
    }

    /// The sum of `curve` over everyone at risk.
    pub fn sum(&self, curve: Curve, shift: f64) -> f64 {
        self.survivor_sum(curve, shift) + curve_sum(self.event_members(), curve, shift)
    }

    /// Each power, and the coefficient of the survivors' risk to that power.
    pub(super) fn series(&self, curve: Curve, shift: f64) -> impl Iterator<Item = (usize, f64)> {
        let order = if curve == Curve::Identity { 1 } else { self.route.order() };
        let (step, mut factor) = ((shift + self.survivors.level()).exp(), 1.0);
        (1..=if self.survivors.is_empty() { 0 } else { order }).map(move |k| {
            factor *= step;
            (k, factor * curve.coefficient(k))
        })
    }
}

fn curve_moment(members: Members, curve: Curve, shift: f64) -> Vec<f64> {
    let moments = members.moments(
        1,
        #[inline(always)]
        |tile, values| curve.fill(tile.eta, shift, values),
    );
    moments.row(0).to_vec()
}

fn curve_sum(members: Members, curve: Curve, shift: f64) -> f64 {
    members.sums(
        1,
        #[inline(always)]
        |tile, sums| {
            let mut values = [0.0; TILE];
            curve.fill(tile.eta, shift, &mut values);
            sums[0] += dot(&values, tile.weights);
        },
    )[0]
}
