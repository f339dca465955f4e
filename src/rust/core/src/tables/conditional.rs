//! The conditional likelihood, by the estimator that serves survival data: each table is a
//! stratum with one event time, and each of its cells is a row weighted by its count.

use super::{Ratio, Table};
use crate::estimators::Exact;
use crate::layout::{Input, Layout};
use crate::model::Model;
use crate::numerics::linalg::Matrix;
use crate::runtime::memory;
use crate::solver::{Equation, Evaluation};
use crate::Result;
use std::sync::Arc;

pub struct Conditional(Layout);

struct Cell {
    table: usize,
    group: usize,
    outcome: f64,
    count: f64,
}

impl Conditional {
    /// None if no table is informative.
    pub fn new(tables: &[Table], x: &Matrix) -> Result<Option<Conditional>> {
        let cells = informative_cells(tables);
        if cells.is_empty() {
            return Ok(None);
        }
        let column = |value: &dyn Fn(&Cell) -> f64| memory::collect(cells.iter().map(value));
        let covariate = |k| column(&|cell| if cell.group == 0 { x[(cell.table, k)] } else { 0.0 });
        let covariates: Vec<Vec<f64>> = (0..x.cols()).map(covariate).collect();
        let layout = Layout::new(&Input {
            times: &column(&|_| 1.0),
            outcome: &column(&|cell| cell.outcome),
            strata: Some(&memory::collect(cells.iter().map(|cell| cell.table as i32 + 1))),
            weights: Some(&column(&|cell| cell.count)),
            columns: covariates.iter().map(Vec::as_slice).collect::<Vec<_>>().into(),
            ..Input::default()
        })?;
        Ok(Some(Conditional(layout)))
    }

    pub fn evaluate(&self, beta: &[f64]) -> Evaluation {
        Model::new(&self.0, Arc::new(Exact)).evaluate(beta)
    }
}

fn informative_cells(tables: &[Table]) -> Vec<Cell> {
    let mut cells = memory::with_capacity(4 * tables.len());
    for (table, counts) in tables.iter().enumerate().filter(|(_, t)| t.informs(Ratio::Odds)) {
        for (outcome, pair) in [(1.0, counts.events), (0.0, counts.others)] {
            let filled = (0..2).filter(|&group| pair[group] > 0.0);
            cells.extend(filled.map(|group| Cell { table, group, outcome, count: pair[group] }));
        }
    }
    cells
}
