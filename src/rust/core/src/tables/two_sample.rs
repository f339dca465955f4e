//! Two-sample survival as a table for each stratum and event time.

use super::comparison::Comparison;
use super::Table;
use crate::layout::event_times::EventTimes;
use crate::layout::groups::for_each_index;
use crate::layout::Input;
use crate::numerics::cross_product::cross_product;
use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::memory;
use crate::Result;

/// The columns of a sample, of equal lengths. Groups, strata and clusters count from 1.
pub struct Sample<'a> {
    pub start: Option<&'a [f64]>,
    pub stop: &'a [f64],
    /// 1 for an event.
    pub status: &'a [i32],
    pub group: &'a [i32],
    pub strata: Option<&'a [i32]>,
    pub cluster: Option<&'a [i32]>,
    /// Whole numbers, which stand for repeated rows.
    pub weights: Option<&'a [f64]>,
}

impl Sample<'_> {
    fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    fn has_event(&self, row: usize) -> bool {
        self.status[row] == 1 && self.weight(row) > 0.0
    }

    fn group(&self, row: usize) -> usize {
        self.group[row] as usize - 1
    }
}

/// A sample, with the tables in which each row is at risk.
pub struct Subjects<'a> {
    pub sample: Sample<'a>,
    /// For each row in turn, its first table and the one after its last.
    pub spans: &'a [i32],
}

/// The tables in order of stratum and time.
pub struct RiskTables {
    pub tables: Vec<Table>,
    pub times: Vec<f64>,
    pub strata: Vec<i32>,
    /// See [`Subjects::spans`].
    pub spans: Vec<i32>,
    /// The most that merging moved a time, as a share of the range of the times.
    pub largest_shift: f64,
}

pub fn tabulate(sample: &Sample, timefix: bool) -> Result<RiskTables> {
    let rows = sample.stop.len();
    let mut times = memory::with_capacity(rows + sample.start.map_or(0, <[f64]>::len));
    times.extend(sample.start.unwrap_or_default().iter().chain(sample.stop));
    let outcome = memory::collect(sample.status.iter().map(|&status| f64::from(status)));
    let Sample { strata, weights, .. } = *sample;
    let input =
        Input { times: &times, outcome: &outcome, strata, weights, timefix, ..Input::default() };
    let found = EventTimes::new(&input)?;
    let mut spans: Vec<i32> = memory::zeros(2 * rows);
    for_each_index(rows, |row| {
        let span = found.span(row);
        (spans[2 * row], spans[2 * row + 1]) = (span.start as i32, span.end as i32);
    });
    let code = |&stratum: &u32| found.stratum_codes[stratum as usize];
    Ok(RiskTables {
        tables: count(sample, &spans, found.values.len()),
        strata: memory::collect(found.stratum_of.iter().map(code)),
        times: found.values,
        spans,
        largest_shift: found.largest_shift,
    })
}

/// Whole-number weights make the running totals exact.
fn count(sample: &Sample, spans: &[i32], len: usize) -> Vec<Table> {
    let mut tables = memory::collect((0..len).map(|_| Table::default()));
    let mut arrivals: Vec<[f64; 2]> = memory::zeros(len + 1);
    for_each_index(sample.stop.len(), |row| {
        let (group, weight, [first, end]) =
            (sample.group(row), sample.weight(row), span(spans, row));
        arrivals[first][group] += weight;
        arrivals[end][group] -= weight;
        if sample.has_event(row) {
            tables[end - 1].events[group] += weight;
        }
    });
    let mut at_risk = [0.0; 2];
    for (table, arrived) in tables.iter_mut().zip(arrivals) {
        at_risk = [0, 1].map(|group| at_risk[group] + arrived[group]);
        table.others = [0, 1].map(|group| at_risk[group] - table.events[group]);
    }
    tables
}

fn span(spans: &[i32], row: usize) -> [usize; 2] {
    [spans[2 * row] as usize, spans[2 * row + 1] as usize]
}

impl Subjects<'_> {
    /// The sum over subjects, or clusters, of the outer product of their influence on the score.
    pub(super) fn influence_squares(
        &self,
        x: &Matrix,
        comparison: impl Fn(usize) -> Option<Comparison>,
    ) -> Matrix {
        let (sample, rows) = (&self.sample, self.sample.stop.len());
        let influence = Influence::new(x, comparison);
        let units = sample.cluster.map_or(rows, |codes| *codes.iter().max().unwrap_or(&0) as usize);
        let mut totals = Matrix::zeros(units, x.cols());
        for_each_index(rows, |row| {
            let (unit, factor) = match sample.cluster {
                Some(codes) => (codes[row] as usize - 1, sample.weight(row)),
                // Each copy of a row is a subject of its own.
                None => (row, sample.weight(row).sqrt()),
            };
            let (group, [first, end]) = (sample.group(row), span(self.spans, row));
            let (total, exposure) = (totals.row_mut(unit), &influence.exposure[group]);
            for (k, total) in total.iter_mut().enumerate() {
                *total += factor * (exposure[(end, k)] - exposure[(first, k)]);
            }
            if sample.has_event(row) {
                add_scaled(total, factor * influence.events[end - 1][group], x.row(end - 1));
            }
        });
        cross_product(&totals, |_| 1.0)
    }
}

/// What a member of each group adds to the score.
struct Influence {
    /// Row j: by being at risk in every table before j.
    exposure: [Matrix; 2],
    /// By having the event in each table, as a multiple of its x.
    events: Vec<[f64; 2]>,
}

impl Influence {
    fn new(x: &Matrix, comparison: impl Fn(usize) -> Option<Comparison>) -> Influence {
        let mut exposure = [0, 1].map(|_| Matrix::zeros(x.rows() + 1, x.cols()));
        let mut events: Vec<[f64; 2]> = memory::zeros(x.rows());
        for_each_index(x.rows(), |j| {
            let comparison = comparison(j);
            for (group, sums) in exposure.iter_mut().enumerate() {
                let [at_risk, event] = comparison.as_ref().map_or([0.0; 2], |b| b.influence(group));
                events[j][group] = event;
                (0..x.cols()).for_each(|k| sums[(j + 1, k)] = sums[(j, k)] + at_risk * x[(j, k)]);
            }
        });
        Influence { exposure, events }
    }
}
