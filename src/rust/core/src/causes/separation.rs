//! The contrasts that decide whether several causes' data are separated.
//!
//! A joint likelihood never falls along a direction if, at each time, intercepts exist that rank
//! every row's own outcome first. Take survival as an outcome with a predictor of 0, and let
//! `gap(k, l)` be the least lead of `k` over `l` among the rows with outcome `k`. Such intercepts
//! exist unless the gaps round some cycle of outcomes add up to less than 0.

use super::risks::Risks;
use crate::layout::Layout;
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::checkpoint;
use crate::sweep::{Predictor, Sweep};

/// The contrast with the smallest product with `direction`, or zeros if none is negative.
pub fn worst_contrast(layout: &Layout, direction: &[f64]) -> Option<Vec<f64>> {
    let (causes, terms) = (layout.causes.as_ref()?, layout.terms);
    let along = |k: usize| Predictor::with_offset(layout, &direction[k * terms..][..terms], None);
    let at: Vec<Predictor> = (0..causes.count).map(along).collect();
    at.iter().all(|own| own.is_finite).then_some(())?;
    let tops: Vec<Vec<f64>> =
        at.iter().map(|own| Sweep::outline(own, |set| [set.survivors.top()])).collect();
    let risks = Risks { layout, causes, rule: causes.rule, at, tame: None };
    let cycles =
        (0..layout.times.len()).map(|time| (time, worst_cycle(&gaps(&risks, &tops, time))));
    let (time, (total, cycle)) = cycles.min_by(|a, b| a.1 .0.total_cmp(&b.1 .0))?;
    let (mut contrast, mut list) = (vec![0.0; direction.len()], Vec::new());
    for step in cycle.windows(2).filter(|_| total < 0.0) {
        let rows = layout.at_risk(time, layout.candidates(time), &mut list).iter();
        let lead =
            |row: usize| value(&risks, time, row, step[0]) - value(&risks, time, row, step[1]);
        let rows = rows.filter(|&row| outcome(&risks, time, row) == step[0]);
        let x = layout.design.row(rows.min_by(|&a, &b| lead(a).total_cmp(&lead(b)))?);
        for (&outcome, sign) in step.iter().zip([1.0, -1.0]) {
            if let Some(&cause) = causes.active(time).get(outcome) {
                add_scaled(&mut contrast[cause as usize * terms..][..terms], sign, &x[1..=terms]);
            }
        }
    }
    Some(contrast)
}

/// Outcomes are the time's causes, and then survival.
fn outcome(risks: &Risks, time: usize, row: usize) -> usize {
    let cells = risks.causes.cells(time);
    match risks.layout.events(time).contains(&row) {
        true => risks.causes.cell_of(row, time) - cells.start,
        false => cells.len(),
    }
}

fn value(risks: &Risks, time: usize, row: usize, outcome: usize) -> f64 {
    risks.causes.active(time).get(outcome).map_or(0.0, |&cause| risks.at[cause as usize].eta[row])
}

fn gaps(risks: &Risks, tops: &[Vec<f64>], time: usize) -> Matrix {
    checkpoint();
    let active = risks.causes.active(time);
    let mut gaps =
        Matrix::from_fn(active.len() + 1, active.len() + 1, |k, l| match active.get(l) {
            Some(&cause) if k == active.len() => -tops[cause as usize][time],
            _ => f64::INFINITY,
        });
    for row in risks.layout.events(time) {
        let own = outcome(risks, time, row);
        for other in (0..=active.len()).filter(|&other| other != own) {
            let lead = value(risks, time, row, own) - value(risks, time, row, other);
            gaps[(own, other)] = gaps[(own, other)].min(lead);
        }
    }
    gaps
}

/// The closed walk with the least total, of no more steps than there are outcomes.
fn worst_cycle(gaps: &Matrix) -> (f64, Vec<usize>) {
    let (count, mut worst) = (gaps.rows(), (f64::INFINITY, Vec::new()));
    for start in 1..count {
        let mut walks: Vec<_> = (0..count).map(|to| (gaps[(start, to)], vec![start, to])).collect();
        for _ in 1..count {
            let extend = |to: usize| {
                let total = |from: usize| walks[from].0 + gaps[(from, to)];
                let from = (0..count).min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
                (total(from), [&walks[from].1[..], &[to]].concat())
            };
            walks = (0..count).map(extend).collect();
            if walks[start].0 < worst.0 {
                worst = walks[start].clone();
            }
        }
    }
    worst
}
