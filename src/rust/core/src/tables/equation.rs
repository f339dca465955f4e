//! The estimating equation of each method: a sum over tables of a score times the table's x.

use super::comparison::{evidence, Comparison, Term};
use super::conditional::Conditional;
use super::{weighted_sum, Table, TableMethod};
use crate::numerics::cross_product::cross_product;
use crate::numerics::linalg::{dot, scale, set_scaled, Matrix};
use crate::runtime::{memory, parallel};
use crate::solver::{self, Control, Equation, Evaluation};
use crate::Result;

/// A weighted score this share of its value at zero belongs to a table that has been separated.
const VANISHED: f64 = 1e-6;

pub struct TableEquation<'a> {
    pub tables: &'a [Table],
    pub x: &'a Matrix,
    pub method: TableMethod,
    /// Tables that take weighted terms in an unweighted equation.
    released: Vec<bool>,
    conditional: Option<Conditional>,
}

impl<'a> TableEquation<'a> {
    pub fn new(tables: &'a [Table], x: &'a Matrix, method: TableMethod) -> Result<Self> {
        let conditional = match method {
            TableMethod::Conditional => Conditional::new(tables, x)?,
            _ => None,
        };
        Ok(TableEquation { tables, x, method, released: memory::zeros(tables.len()), conditional })
    }

    /// An unweighted term with B = 0 never fades as its ratio grows, which would keep the finite
    /// coefficients of separated data from their limits. So the weighted equation finds such
    /// tables and lends them its terms. Returns its infinite coefficients, if it was needed.
    pub fn release_separated_tables(&mut self) -> Result<Option<Vec<bool>>> {
        let TableMethod::Unweighted(ratio) = self.method else { return Ok(None) };
        let is_one_sided = |j: usize| self.evidence(j).is_some_and(|[_, low]| low == 0.0);
        if !(0..self.tables.len()).any(is_one_sided) {
            return Ok(None);
        }
        let zero = vec![0.0; self.x.cols()];
        let weighted = TableEquation::new(self.tables, self.x, TableMethod::Weighted(ratio))?;
        let pilot = solver::solve(&weighted, &zero, Control::default())?;
        if pilot.infinite.contains(&true) {
            let score = |j: usize, beta: &[f64]| weighted.term(j, beta).score;
            let has_faded = |j| score(j, &pilot.coefficients) < VANISHED * score(j, &zero);
            let released = (0..self.tables.len()).map(|j| is_one_sided(j) && has_faded(j));
            self.released = memory::collect(released);
        }
        Ok(Some(pilot.infinite))
    }

    /// None for a table with no information.
    pub fn comparison(&self, j: usize, beta: &[f64]) -> Option<Comparison> {
        let (table, ratio) = (&self.tables[j], self.method.ratio());
        let log_ratio = dot(self.x.row(j), beta);
        table.informs(ratio).then(|| Comparison::new(table, ratio, self.is_weighted(j), log_ratio))
    }

    fn is_weighted(&self, j: usize) -> bool {
        self.released[j] || !matches!(self.method, TableMethod::Unweighted(_))
    }

    fn evidence(&self, j: usize) -> Option<[f64; 2]> {
        let (table, ratio) = (&self.tables[j], self.method.ratio());
        table.informs(ratio).then(|| evidence(table, ratio))
    }

    /// w A and w B at a ratio of 1.
    fn null_sides(&self, j: usize) -> [f64; 2] {
        let [n1, n2] = self.tables[j].sizes();
        self.evidence(j).map_or([0.0; 2], |sides| sides.map(|side| side * n1 * n2 / (n1 + n2)))
    }

    /// Positive exactly when the table is informative.
    fn size(&self, j: usize) -> f64 {
        self.null_sides(j).iter().sum()
    }

    fn term(&self, j: usize, beta: &[f64]) -> Term {
        self.comparison(j, beta).map_or_else(Term::default, |comparison| comparison.term())
    }
}

impl Equation for TableEquation<'_> {
    fn evaluate(&self, beta: &[f64]) -> Evaluation {
        if let Some(conditional) = &self.conditional {
            return conditional.evaluate(beta);
        }
        let mut terms = memory::collect((0..self.tables.len()).map(|_| Term::default()));
        parallel::fill(&mut terms, parallel::CHUNK, |first, piece| {
            piece.iter_mut().zip(first..).for_each(|(term, j)| *term = self.term(j, beta));
        });
        let information = cross_product(self.x, |j| terms[j].information);
        Evaluation {
            objective: Some(terms.iter().map(|term| term.objective).sum()),
            score: weighted_sum(self.x, |j| terms[j].score),
            gross: information.diagonal(),
            information,
        }
    }

    fn scales(&self) -> Vec<f64> {
        let squares = cross_product(self.x, |j| self.size(j)).diagonal();
        let total = self.events();
        squares.iter().map(|sum| (sum / total).sqrt()).collect()
    }

    fn events(&self) -> f64 {
        (0..self.tables.len()).map(|j| self.size(j)).sum()
    }

    /// The objective never falls along `direction`. No ratio may rise where B > 0. A weighted
    /// term also forbids a fall where A > 0, but unweighted ones can make up for each other.
    fn worst_contrast(&self, direction: &[f64]) -> Option<Vec<f64>> {
        let shares = |j: usize| if self.is_weighted(j) { 0.0 } else { self.null_sides(j)[0] };
        let mut worst = weighted_sum(self.x, shares);
        scale(&mut worst, self.events().recip());
        let mut least = dot(&worst, direction);
        for j in 0..self.tables.len() {
            let ([high, low], change) = (self.null_sides(j), dot(self.x.row(j), direction));
            let is_forbidden =
                if change > 0.0 { low > 0.0 } else { high > 0.0 && self.is_weighted(j) };
            if is_forbidden && -change.abs() < least {
                least = -change.abs();
                set_scaled(&mut worst, -change.signum(), self.x.row(j));
            }
        }
        Some(worst)
    }

    /// An unweighted term has no curvature where B = 0, yet such a table identifies its terms.
    fn evaluate_plain(&self) -> Option<Evaluation> {
        let information = cross_product(self.x, |j| f64::from(self.size(j) > 0.0));
        let score = vec![0.0; self.x.cols()];
        Some(Evaluation { objective: None, score, gross: information.diagonal(), information })
    }
}
