//! Stratified 2x2 tables and two-sample survival, after Tan (2019), "Analysis of odds,
//! probability, and hazard ratios: from 2 by 2 tables to two-sample survival data".
//!
//! Table j has the ratio exp(x_j'β) of group 1 to group 2.

mod comparison;
mod conditional;
mod equation;
pub mod exact;
mod score_tests;
pub mod two_sample;
mod variance;

pub use score_tests::ScoreTest;

use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::memory;
use crate::solver::{self, Control, Solution};
use crate::Result;
use equation::TableEquation;
use two_sample::Subjects;

/// Whole-number counts. Index 0 is group 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Table {
    pub events: [f64; 2],
    pub others: [f64; 2],
}

impl Table {
    fn sizes(&self) -> [f64; 2] {
        [0, 1].map(|group| self.events[group] + self.others[group])
    }

    /// The totals of events and of others.
    fn margins(&self) -> [f64; 2] {
        [self.events[0] + self.events[1], self.others[0] + self.others[1]]
    }

    /// Whether the table says anything about `ratio`. The rest add exactly 0 to every sum.
    fn informs(&self, ratio: Ratio) -> bool {
        let [events, others] = self.margins();
        let has_both_groups = self.sizes().iter().all(|&size| size > 0.0);
        has_both_groups && events > 0.0 && (others > 0.0 || ratio == Ratio::Probability)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ratio {
    Odds,
    Probability,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TableMethod {
    /// Weights that depend on the ratio: weighted Mantel-Haenszel, or Breslow-Peto.
    Weighted(Ratio),
    /// The classical Mantel-Haenszel weights.
    Unweighted(Ratio),
    /// Conditional maximum likelihood for the odds ratio.
    Conditional,
}

impl TableMethod {
    fn ratio(self) -> Ratio {
        match self {
            TableMethod::Weighted(ratio) | TableMethod::Unweighted(ratio) => ratio,
            TableMethod::Conditional => Ratio::Odds,
        }
    }
}

pub struct Fit {
    pub solution: Solution,
    /// An unweighted equation has no root although the data are not separated that way.
    pub rootless: bool,
    /// Every variance that the method and the data allow, by name.
    pub variances: Vec<(&'static str, Matrix)>,
    pub informative: Vec<bool>,
    pub log_rank: ScoreTest,
    pub score: ScoreTest,
}

/// `x` has a row per table. `subjects` are given when the tables are the risk sets of one sample,
/// which makes them dependent and changes the robust variance.
pub fn fit(
    tables: &[Table],
    x: &Matrix,
    method: TableMethod,
    subjects: Option<&Subjects>,
    control: Control,
) -> Result<Fit> {
    let start = vec![0.0; x.cols()];
    let mut equation = TableEquation::new(tables, x, method)?;
    let separated = equation.release_separated_tables()?;
    let solution = solver::solve(&equation, &start, control)?;
    let rootless = separated.is_some_and(|separated| {
        solution.infinite.iter().zip(separated).any(|(&infinite, known)| infinite && !known)
    });
    let [log_rank, score] = score_tests::at_zero(tables, x);
    Ok(Fit {
        variances: variance::all(&equation, &solution, subjects),
        informative: memory::collect(tables.iter().map(|t| t.informs(method.ratio()))),
        solution,
        rootless,
        log_rank,
        score,
    })
}

/// The sum of `weight(j) x_j` over the rows of `x`.
fn weighted_sum(x: &Matrix, weight: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut total = vec![0.0; x.cols()];
    (0..x.rows()).for_each(|j| add_scaled(&mut total, weight(j), x.row(j)));
    total
}
