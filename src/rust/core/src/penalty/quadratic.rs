//! Ridge and spline terms. With the score `U`, minus its derivative `J` and its variance `A`:
//!
//! ```text
//! equation    U = P beta                            H = J + P
//! variance    H^-1 (A + P) H^-T                     of which H^-1 A H^-T is sampling spread
//! df          tr((H^-1)_tt^-1 (H^-1 J H^-1)_tt)     for the coefficients t of one term
//! ```
//!
//! Gray (1992), Flexible methods for analyzing survival data using splines, with applications to
//! breast cancer prognosis.

use crate::numerics::linalg::{add_scaled, dot, Matrix};
use crate::solver::{Equation, Evaluation};

/// An equation with a penalty, if there is one, on its first coefficients.
pub struct Penalised<'a, E> {
    pub equation: &'a E,
    pub matrix: Option<&'a Matrix>,
}

impl<E> Penalised<'_, E> {
    fn penalise(&self, mut at: Evaluation, beta: &[f64]) -> Evaluation {
        let Some(matrix) = self.matrix else { return at };
        let (size, pull) = (matrix.rows(), matrix.apply(&beta[..matrix.rows()]));
        at.objective = at.objective.map(|value| value - dot(&pull, &beta[..size]) / 2.0);
        add_scaled(&mut at.score[..size], -1.0, &pull);
        add_scaled(&mut at.gross[..size], 1.0, &matrix.diagonal());
        for term in 0..size {
            add_scaled(&mut at.information.row_mut(term)[..size], 1.0, matrix.row(term));
        }
        at
    }
}

impl<E: Equation> Equation for Penalised<'_, E> {
    fn evaluate(&self, beta: &[f64]) -> Evaluation {
        self.penalise(self.equation.evaluate(beta), beta)
    }

    fn scales(&self) -> Vec<f64> {
        self.equation.scales()
    }

    fn events(&self) -> f64 {
        self.equation.events()
    }

    fn spreads(&self) -> Vec<f64> {
        self.equation.spreads()
    }

    /// Only a direction that costs no penalty can separate, so each row of the matrix is a contrast
    /// with either sign.
    fn worst_contrast(&self, direction: &[f64]) -> Option<Vec<f64>> {
        let mut worst = self.equation.worst_contrast(direction)?;
        let Some(matrix) = self.matrix else { return Some(worst) };
        for term in (0..matrix.rows()).filter(|&term| matrix[(term, term)] > 0.0) {
            let mut row = vec![0.0; direction.len()];
            let sign = -dot(matrix.row(term), &direction[..matrix.rows()]).signum();
            add_scaled(&mut row[..matrix.rows()], sign / matrix[(term, term)], matrix.row(term));
            if dot(&row, direction) < dot(&worst, direction) {
                worst = row;
            }
        }
        Some(worst)
    }

    fn evaluate_plain(&self) -> Option<Evaluation> {
        let plain = self.equation.evaluate_plain()?;
        let zero = vec![0.0; plain.score.len()];
        Some(self.penalise(plain, &zero))
    }
}

/// What a penalty does to a fit.
pub struct Shrinkage {
    /// For each term, the degrees of freedom that it takes away.
    pub lost_df: Vec<f64>,
    /// Its part of the variance.
    pub variance: Matrix,
}

impl Shrinkage {
    /// `bread` is the inverse of `H`, with zeros for coefficients that were not estimated. `terms`
    /// has each coefficient's term from 1, or 0 for none.
    pub fn new(bread: &Matrix, penalty: &Matrix, terms: &[i32]) -> Shrinkage {
        let lost = bread.times(penalty).times(bread);
        let lost_by = |term: i32| {
            let is_own = |&k: &usize| terms[k] == term && bread[(k, k)] != 0.0;
            let own: Vec<usize> = (0..terms.len()).filter(is_own).collect();
            let trace = |inverse: Matrix| inverse.times(&lost.select(&own)).diagonal().iter().sum();
            bread.select(&own).inverse().map_or(f64::NAN, trace)
        };
        let count = terms.iter().copied().max().unwrap_or(0);
        Shrinkage { lost_df: (1..=count).map(lost_by).collect(), variance: bread.sandwich(penalty) }
    }
}
