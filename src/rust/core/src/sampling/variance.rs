//! Variances of an estimating function that is a sum over sets. A case at level j contributes
//! multipliers[(j, k)] * rate[k] * share for each control at level k.

use super::pairs::{symmetric_multipliers, Estimate, Pairs};
use super::sets::{Cell, Set, Sets};
use crate::numerics::linalg::Matrix;

#[derive(Clone, Copy, Default)]
pub struct Variances {
    pub optional: f64,
    pub predictable: f64,
    pub balanced: f64,
}

/// Variances of the log ratio, on the scores of `pairs`.
pub(super) fn variances(sets: &impl Sets, pairs: &Pairs, estimate: &Estimate) -> Variances {
    let terms = Terms { multipliers: &estimate.multipliers, rates: pairs.rates(estimate.beta) };
    let slopes = pairs.pairs.iter().zip(pairs.slopes(estimate.beta));
    let slope: f64 = slopes.map(|(pair, b)| estimate.multipliers[(pair.low, pair.high)] * b).sum();
    let mut sum = Variances::default();
    each_informative(sets, |set| {
        let (scale, balanced) = (set.copies / (slope * slope), terms.balanced(set));
        sum.optional += scale * terms.observed(set).powi(2);
        sum.predictable += scale * if set.cases > 1.0 { balanced } else { terms.predictable(set) };
        sum.balanced += scale * balanced;
    });
    sum
}

/// The variance of the symmetric equation when the ratio is 1: exact given the sets, except in
/// sets with both several cases and unequal weights, where it is unbiased.
pub(super) fn null_variance(sets: &impl Sets, pairs: &Pairs) -> f64 {
    let terms = Terms { multipliers: &symmetric_multipliers(pairs, 0.0), rates: pairs.rates(0.0) };
    let mut sum = 0.0;
    each_informative(sets, |set| {
        let hypergeometric = set.cases * (set.members - set.cases) / (set.members - 1.0);
        let exact = set.even || set.cases == 1.0;
        sum += set.copies
            * if exact { hypergeometric * terms.predictable(set) } else { terms.balanced(set) };
    });
    sum
}

/// The predictable covariance of the pairs' contrasts. It only chooses weights, so a set with
/// several cases may count as that many sets.
pub(super) fn contrast_covariance(sets: &impl Sets, pairs: &Pairs, beta: f64) -> Matrix {
    let (levels, rates) = (pairs.scores.len(), pairs.rates(beta));
    let mut index = vec![None; levels * levels];
    for (i, pair) in pairs.pairs.iter().enumerate() {
        index[pair.low * levels + pair.high] = Some((i, 1.0));
        index[pair.high * levels + pair.low] = Some((i, -1.0));
    }
    let risk = |cell: &Cell| rates[cell.level] * cell.share();
    let mut covariance = Matrix::square(pairs.pairs.len());
    let mut contrasts = Vec::new();
    each_informative(sets, |set| {
        let scale = set.copies * set.cases / set.cells.iter().map(risk).sum::<f64>();
        for case in set.cells {
            contrasts.clear();
            contrasts.extend(set.cells.iter().filter_map(|other| {
                index[case.level * levels + other.level].map(|(i, sign)| (i, sign * risk(other)))
            }));
            let chance = scale * risk(case);
            for &(i, first) in &contrasts {
                for &(j, second) in &contrasts {
                    covariance[(i, j)] += chance * first * second;
                }
            }
        }
    });
    covariance
}

fn each_informative(sets: &impl Sets, mut visit: impl FnMut(&Set)) {
    sets.each(|set| {
        if set.is_informative() {
            visit(set);
        }
    });
}

struct Terms<'a> {
    multipliers: &'a Matrix,
    rates: Vec<f64>,
}

impl Terms<'_> {
    /// What a case at `level` contributes against the members whose shares `share` picks.
    fn against(&self, set: &Set, level: usize, share: impl Fn(&Cell) -> f64) -> f64 {
        let row = self.multipliers.row(level);
        let term = |cell: &Cell| row[cell.level] * self.rates[cell.level] * share(cell);
        set.cells.iter().map(term).sum()
    }

    fn against_controls(&self, set: &Set, level: usize) -> f64 {
        self.against(set, level, |cell| cell.control_share)
    }

    fn observed(&self, set: &Set) -> f64 {
        set.case_cells().map(|cell| cell.cases * self.against_controls(set, cell.level)).sum()
    }

    /// The mean square of the contribution, over which member is the one case.
    fn predictable(&self, set: &Set) -> f64 {
        let risk = |cell: &Cell| self.rates[cell.level] * cell.share();
        let square = |cell: &Cell| risk(cell) * self.against(set, cell.level, Cell::share).powi(2);
        set.cells.iter().map(square).sum::<f64>() / set.cells.iter().map(risk).sum::<f64>()
    }

    /// Half the sum, over each case and control, of their term times the fall in the set's
    /// contribution if they changed places. Detailed balance makes this unbiased for any number
    /// of cases. With two levels and equal sets it is Robins, Breslow and Greenland's variance.
    fn balanced(&self, set: &Set) -> f64 {
        let against_cases = |level: usize| -> f64 {
            set.case_cells().map(|cell| cell.cases * self.multipliers[(cell.level, level)]).sum()
        };
        let sums =
            |cell: &Cell| (self.against_controls(set, cell.level), against_cases(cell.level));
        let sums: Vec<(f64, f64)> = set.cells.iter().map(sums).collect();
        let cells = || set.cells.iter().zip(&sums);
        let mut total = 0.0;
        for (case, (case_to_controls, case_to_cases)) in cells().filter(|(c, _)| c.cases > 0.0) {
            let case_risk = self.rates[case.level] * case.case_share;
            for (control, (to_controls, to_cases)) in cells() {
                let multiplier = self.multipliers[(case.level, control.level)];
                let rate = self.rates[control.level];
                let (risk, squares) =
                    (rate * control.control_share, rate * rate * control.control_squares);
                total += multiplier
                    * (case.cases * risk * (case_to_controls - to_controls)
                        + case.cases * squares * (to_cases - multiplier)
                        + case_risk * risk * (multiplier - case_to_cases));
            }
        }
        total / 2.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::SampledSets;

    /// Over every choice of cases from one weighted set, each with its conditional chance.
    #[test]
    fn variances_are_unbiased_for_any_number_of_cases() {
        let (level, weight) = ([0, 0, 1, 1, 2, 2, 1], [1.0, 2.5, 0.4, 3.0, 1.2, 0.7, 5.0]);
        let pairs = Pairs { pairs: vec![], scores: vec![0.0, 0.3, 1.0], origin: 0.0, span: 1.0 };
        let multipliers = symmetric_multipliers(&pairs, 1.1);
        let terms = Terms { multipliers: &multipliers, rates: pairs.rates(1.1) };
        for cases in 1..7 {
            let [mut mean, mut square, mut balanced, mut predictable] = [0.0; 4];
            for chosen in (0..128_u32).filter(|chosen| chosen.count_ones() == cases) {
                let case: Vec<bool> = (0..7).map(|row| chosen >> row & 1 == 1).collect();
                let risk = |row: usize| weight[row] * terms.rates[level[row] as usize];
                let chance: f64 = (0..7).filter(|&row| case[row]).map(risk).product();
                let sets = SampledSets {
                    set: &[0; 7],
                    case: &case,
                    level: &level,
                    weight: &weight,
                    places: None,
                };
                sets.each(|set| {
                    mean += chance * terms.observed(set);
                    square += chance * terms.observed(set).powi(2);
                    balanced += chance * terms.balanced(set);
                    predictable += chance * terms.predictable(set);
                });
            }
            assert!((mean / square).abs() < 1e-12);
            assert!((balanced / square - 1.0).abs() < 1e-12);
            assert!(cases > 1 || (predictable / square - 1.0).abs() < 1e-12);
        }
    }
}
