//! The table R, which is all that the estimate needs of the sets, and its pairs of levels.

use super::sets::Sets;
use crate::numerics::linalg::Matrix;

/// Entry (j, k) sums the controls' share at level k over the cases at level j.
pub(super) fn tabulate(sets: &impl Sets, levels: usize) -> Matrix {
    let mut table = Matrix::square(levels);
    sets.each(|set| {
        for case in set.case_cells() {
            for control in set.cells.iter().filter(|cell| cell.level != case.level) {
                table[(case.level, control.level)] +=
                    set.copies * case.cases * control.control_share;
            }
        }
    });
    table
}

/// Two levels that some set compares.
pub(super) struct Pair {
    pub(super) low: usize,
    pub(super) high: usize,
    /// R for cases at the low level with controls at the high one, and the reverse.
    pub(super) low_cases: f64,
    pub(super) high_cases: f64,
}

/// The pairs, with scores rescaled to run from 0 to 1 over the levels that are compared.
pub(super) struct Pairs {
    pub(super) pairs: Vec<Pair>,
    pub(super) scores: Vec<f64>,
    /// The original score that became 0, and the difference that became 1.
    pub(super) origin: f64,
    pub(super) span: f64,
}

impl Pairs {
    /// `scores` increase. There is no result if no set is informative.
    pub(super) fn new(table: &Matrix, scores: &[f64]) -> Option<Pairs> {
        let all = (0..scores.len()).flat_map(|high| (0..high).map(move |low| (low, high)));
        let pairs: Vec<Pair> = all
            .map(|(low, high)| Pair {
                low,
                high,
                low_cases: table[(low, high)],
                high_cases: table[(high, low)],
            })
            .filter(|pair| pair.low_cases + pair.high_cases > 0.0)
            .collect();
        let origin = scores[pairs.iter().map(|pair| pair.low).min()?];
        let span = scores[pairs.last()?.high] - origin;
        let scores = scores.iter().map(|score| (score - origin) / span).collect();
        Some(Pairs { pairs, scores, origin, span })
    }

    /// The pair's low and high scores.
    pub(super) fn ends(&self, pair: &Pair) -> (f64, f64) {
        (self.scores[pair.low], self.scores[pair.high])
    }

    /// Each level's rate at the log ratio `beta`.
    pub(super) fn rates(&self, beta: f64) -> Vec<f64> {
        self.scores.iter().map(|score| (beta * score).exp()).collect()
    }

    /// The expected fall in each pair's contrast G per unit of `beta`.
    pub(super) fn slopes(&self, beta: f64) -> Vec<f64> {
        let slope = |pair: &Pair| {
            let (low, high) = self.ends(pair);
            let total = pair.low_cases + pair.high_cases;
            (high - low) * total / ((-beta * low).exp() + (-beta * high).exp())
        };
        self.pairs.iter().map(slope).collect()
    }

    /// The limit of the log ratio when every comparison points the same way.
    pub(super) fn infinite_estimate(&self) -> Option<f64> {
        if self.pairs.iter().all(|pair| pair.low_cases == 0.0) {
            return Some(f64::INFINITY);
        }
        self.pairs.iter().all(|pair| pair.high_cases == 0.0).then_some(f64::NEG_INFINITY)
    }
}

/// To first order, an estimate solves sum(multipliers[(low, high)] * G) = 0.
pub(super) struct Estimate {
    pub(super) beta: f64,
    /// Antisymmetric, levels by levels.
    pub(super) multipliers: Matrix,
}

/// Pairs that no case took part in count too: the predictable variance asks what might have been.
pub(super) fn symmetric_multipliers(pairs: &Pairs, beta: f64) -> Matrix {
    let scores = &pairs.scores;
    Matrix::from_fn(scores.len(), scores.len(), |j, k| {
        (scores[k] - scores[j]) * (-beta * (scores[j] + scores[k]) / 2.0).exp()
    })
}
