//! Each time's intercept, by the fitted model's own equations.

use crate::estimators::efficient::Efficient;
use crate::estimators::{cloglog, logit, Method};
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::numerics::simd::logistic;
use crate::sweep::{Hazard, Plan, Predictor, RiskSet, Route, Sweep, SCALAR};

/// How the intercepts are estimated. A conditional or marginal likelihood has none of its own, so
/// it takes those of its model's full likelihood.
pub enum Rule {
    Breslow,
    Weighted(Efficient),
    MantelHaenszel,
    Logit,
    Cloglog,
}

/// An intercept and what its error depends on. It is infinite if everyone at risk fails.
struct Estimate {
    intercept: f64,
    /// What a row's score for the intercept is divided by, to give its influence.
    divisor: f64,
    variance: f64,
    centre: Vec<f64>,
    /// The covariance of the intercept's own error with the score.
    covariance: Vec<f64>,
}

pub struct Baseline {
    pub rule: Rule,
    /// For each time, relative to the linear predictor centred within strata.
    pub intercepts: Vec<f64>,
    /// For each time: the intercept, its divisor and variance, the centre and the covariance.
    /// Empty unless asked for.
    details: Matrix,
    width: usize,
}

impl Baseline {
    pub fn new(at: &Predictor, method: &Method, with_errors: bool) -> Baseline {
        let (rule, width) = (Rule::new(at, method), at.layout.width());
        if !with_errors {
            let intercepts = rule.intercepts(at);
            return Baseline { rule, intercepts, details: Matrix::default(), width };
        }
        let plan = rule.plan(at, true);
        let swept = Sweep::new(at, &plan, 0).run(&|set, tally| {
            let Estimate { intercept, divisor, variance, centre, covariance } = rule.estimate(set);
            [&[intercept, divisor, variance][..], &centre, &covariance]
                .iter()
                .for_each(|part| tally.record(part));
        });
        let details = Matrix::from_rows(at.layout.times.len(), 3 + 2 * width, swept.records);
        let intercepts =
            crate::runtime::memory::collect((0..details.rows()).map(|time| details[(time, 0)]));
        Baseline { rule, intercepts, details, width }
    }

    pub fn variance(&self, time: usize) -> f64 {
        self.details[(time, 2)]
    }

    /// (1, m), padded like a row of the design.
    pub fn centre(&self, time: usize) -> &[f64] {
        &self.details.row(time)[3..3 + self.width]
    }

    pub fn covariance(&self, time: usize) -> &[f64] {
        &self.details.row(time)[3 + self.width..]
    }

    /// A row's influence on the intercept at `time`, with the coefficients held.
    #[inline(always)]
    pub fn influence(&self, at: &Predictor, time: usize, row: usize, is_event: bool) -> f64 {
        let (log_mu, y) = (at.eta[row] + self.intercepts[time], f64::from(is_event));
        let mu = || crate::numerics::simd::exp(log_mu);
        let score = match (&self.rule, is_event) {
            (Rule::Breslow, _) => y * at.layout.amount(row) - mu(),
            (Rule::Weighted(efficient), _) => efficient.weight(time, row) * (y - mu()),
            (Rule::Logit, _) => y - logistic(log_mu).0,
            (Rule::MantelHaenszel, true) => 1.0,
            (Rule::Cloglog, true) => Hazard::new(log_mu).slope(),
            (Rule::MantelHaenszel | Rule::Cloglog, false) => -mu(),
        };
        score / self.details[(time, 1)]
    }
}

impl Rule {
    fn new(at: &Predictor, method: &Method) -> Rule {
        match method {
            Method::Bp | Method::Efron => Rule::Breslow,
            Method::Efficient { beta, cap } => {
                Rule::Weighted(Efficient::new(at.layout, beta, *cap))
            }
            Method::Wmh => Rule::MantelHaenszel,
            Method::Exact | Method::Logit => Rule::Logit,
            Method::Marginal | Method::Pb | Method::PbPlugIn(_) | Method::Cloglog => Rule::Cloglog,
        }
    }

    fn plan(&self, at: &Predictor, with_errors: bool) -> Plan {
        match self {
            Rule::Breslow if with_errors => Plan::Everywhere(Route::Sums(2)),
            Rule::Weighted(_) => Plan::Everywhere(Route::Direct),
            Rule::Logit => Plan::by_time(at, logit::route),
            Rule::Cloglog if with_errors => Plan::by_time(at, cloglog::fisher_route),
            _ => Plan::Everywhere(Route::Sums(1)),
        }
    }

    fn intercepts(&self, at: &Predictor) -> Vec<f64> {
        let plan = self.plan(at, false);
        let sweep = Sweep { width: 1, ..Sweep::new(at, &plan, 0) };
        sweep.run(&|set, tally| tally.record(&[self.intercept(set)])).records
    }

    fn intercept(&self, set: &RiskSet) -> f64 {
        match self {
            Rule::Breslow => set.d().ln() - set.whole.log_total(),
            Rule::Weighted(efficient) => efficient.weighted(set).intercept,
            _ if set.survivors.is_empty() => f64::INFINITY,
            Rule::MantelHaenszel => set.d().ln() - set.survivors.log_total(),
            Rule::Logit => logit::intercept(set),
            Rule::Cloglog => cloglog::intercept(set),
        }
    }

    fn estimate(&self, set: &RiskSet) -> Estimate {
        let likelihood = |intercept: f64, information: f64, centre: Vec<f64>| {
            let covariance = vec![0.0; centre.len()];
            Estimate {
                intercept,
                divisor: information,
                variance: information.recip(),
                centre,
                covariance,
            }
        };
        let found = match self {
            Rule::Breslow => Some(breslow(set, self.intercept(set))),
            Rule::Weighted(efficient) => Some(weighted(set, efficient)),
            _ if set.survivors.is_empty() => None,
            Rule::MantelHaenszel => Some(mantel_haenszel(set, self.intercept(set))),
            Rule::Logit => logit::Profile::new(set)
                .map(|p| likelihood(p.intercept, p.information(), p.centre())),
            Rule::Cloglog => {
                cloglog::fisher(set).map(|(a, information, m)| likelihood(a, information, m))
            }
        };
        found.unwrap_or_else(|| likelihood(self.intercept(set), f64::INFINITY, set.whole.mean()))
    }
}

/// An intercept that solves `sum(score) = 0`, given the sum of `var(score) (1, x)`.
fn from_scores(intercept: f64, divisor: f64, centre: Vec<f64>, mut spread: Vec<f64>) -> Estimate {
    let total = spread[0];
    add_scaled(&mut spread, -total, &centre);
    crate::numerics::linalg::scale(&mut spread, divisor.recip());
    Estimate {
        intercept,
        divisor,
        variance: total / (divisor * divisor),
        centre,
        covariance: spread,
    }
}

fn breslow(set: &RiskSet, intercept: f64) -> Estimate {
    let (hazard, mut spread) = (set.d() / set.whole.total(), vec![0.0; set.cases.len()]);
    add_scaled(&mut spread, hazard, set.whole.power(1));
    add_scaled(&mut spread, -hazard * hazard, set.whole.power(2));
    from_scores(intercept, set.d(), set.whole.mean(), spread)
}

fn weighted(set: &RiskSet, efficient: &Efficient) -> Estimate {
    let sums = efficient.weighted(set);
    from_scores(sums.intercept, sums.cases[0], sums.centre, efficient.spread(set, sums.intercept))
}

fn mantel_haenszel(set: &RiskSet, intercept: f64) -> Estimate {
    let (centre, mut covariance) = (set.survivors.mean(), set.whole.mean());
    add_scaled(&mut covariance, -1.0, &centre);
    let variance = (set.whole.log_total() - set.survivors.log_total()).exp() / set.d();
    Estimate { intercept, divisor: set.d(), variance, centre, covariance }
}

/// For each row of the layout, the sum of its fitted hazards over the times at which it is at risk.
pub fn fitted_hazards(at: &Predictor, method: &Method) -> Vec<f64> {
    let (rule, curve) = (Rule::new(at, method), method.link().hazard());
    let plan = match rule {
        Rule::Breslow | Rule::Weighted(_) => rule.plan(at, false),
        Rule::Cloglog => rule.plan(at, true),
        Rule::MantelHaenszel | Rule::Logit => Rule::Logit.plan(at, false),
    };
    let sweep = Sweep { width: 1, ..Sweep::new(at, &plan, 1) };
    let swept = sweep.run(&|set, tally| {
        let intercept = rule.intercept(set);
        tally.add_events(set, SCALAR, |row| curve.at(at.eta[row] + intercept));
        if !set.survivors.is_empty() {
            tally.add_curve(set, SCALAR, curve, intercept);
        }
    });
    swept.totals
}
