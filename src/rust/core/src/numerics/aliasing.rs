//! Which coefficients an information matrix cannot identify.

use crate::numerics::linalg::{add_scaled, Matrix};
use crate::runtime::checkpoint;

/// A term with less than this share of its second moment left is rounding error.
const ALIASED: f64 = 1e-12;
/// With less than this share, fewer than about six digits of the variance are right.
const IMPRECISE: f64 = 1e-10;

/// With more terms than this, it pays to try a library factorisation first.
const MANY_TERMS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Alias {
    /// The term is estimable.
    None,
    /// The term does not vary within any risk set that carries information.
    Constant,
    /// The term is a combination of earlier ones.
    Collinear,
    /// The term was not estimated, as the caller fixed its coefficient.
    Held,
}

/// Takes the terms in order, so that the later of two twins is the one dropped, as in R's models.
/// `gross` is the size of each diagonal entry before anything was subtracted from it.
pub fn find(information: &Matrix, gross: &[f64]) -> Vec<Alias> {
    let shares = unexplained_shares(information, gross);
    let alias = |term: usize| match shares[term] > ALIASED {
        true => Alias::None,
        false if information[(term, term)].abs() > ALIASED * gross[term] => Alias::Collinear,
        false => Alias::Constant,
    };
    (0..gross.len()).map(alias).collect()
}

/// For each term, whether cancellation has eaten most digits of its information.
pub fn imprecise(information: &Matrix, gross: &[f64]) -> Vec<bool> {
    unexplained_shares(information, gross).iter().map(|&share| share < IMPRECISE).collect()
}

/// The pivots of an elimination that skips aliased terms, as shares of `gross`. No library
/// factorisation skips a column and keeps the order.
fn unexplained_shares(information: &Matrix, gross: &[f64]) -> Vec<f64> {
    let mut rest = information.symmetrised();
    if let Some(shares) = (gross.len() > MANY_TERMS).then(|| by_cholesky(&rest, gross)).flatten() {
        return shares;
    }
    // What is subtracted from a term brings the rounding error of the terms it came from.
    let mut noise = gross.to_vec();
    let mut shares = vec![0.0; gross.len()];
    for term in 0..gross.len() {
        checkpoint();
        let pivot = rest[(term, term)];
        shares[term] = if noise[term] > 0.0 { pivot.abs() / noise[term] } else { 0.0 };
        if shares[term] > ALIASED {
            let row = rest.row(term).to_vec();
            for later in term + 1..gross.len() {
                let slope = row[later] / pivot;
                add_scaled(&mut rest.row_mut(later)[later..], -slope, &row[later..]);
                noise[later] = noise[later].max(slope * slope * noise[term]);
            }
        }
    }
    shares
}

/// The same, if no term is aliased.
fn by_cholesky(information: &Matrix, gross: &[f64]) -> Option<Vec<f64>> {
    let (factor, mut noise) = (information.cholesky()?, gross.to_vec());
    let share = |term: usize| {
        let share = factor[(term, term)].powi(2) / noise[term];
        for later in term + 1..gross.len() {
            noise[later] = noise[later].max(factor[(later, term)].powi(2) / share);
        }
        (share > ALIASED && noise[term] > 0.0).then_some(share)
    };
    (0..gross.len()).map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_earlier_terms_and_constants_are_told_apart() {
        let rows = [[1.0, 0.3, 1.3, 0.0], [0.2, -2.0, -1.8, 0.0], [0.7, 0.1, 0.8, 0.0]];
        let mut information = Matrix::square(4);
        rows.iter().for_each(|row| information.add_outer(1.0, row, row));
        let found = find(&information, &information.diagonal());
        assert_eq!(found, [Alias::None, Alias::None, Alias::Collinear, Alias::Constant]);
    }
}
