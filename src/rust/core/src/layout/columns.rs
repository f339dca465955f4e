//! Covariates as they are given: columns of numbers, and factors that stay codes.

/// A term that no part mentions is 0 in every row.
#[derive(Clone, Default)]
pub struct Columns<'a> {
    pub terms: usize,
    /// Each with its term.
    pub plain: Vec<(usize, &'a [f64])>,
    pub coded: Vec<Coded<'a>>,
}

/// Several terms, of which at most one is not 0 in any row.
#[derive(Clone, Copy)]
pub struct Coded<'a> {
    /// Each row's level, from 1. Anything lower is missing.
    pub codes: &'a [i32],
    /// For each level, one more than its term, or 0 if it has none.
    pub places: &'a [i32],
    /// None for ones.
    pub values: Option<&'a [f64]>,
}

impl Coded<'_> {
    /// The row's place and value.
    #[inline(always)]
    pub fn entry(&self, row: usize) -> (usize, f64) {
        match self.places.get((self.codes[row] as usize).wrapping_sub(1)) {
            Some(&place) => (place as usize, self.values.map_or(1.0, |values| values[row])),
            None => (0, f64::NAN),
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = usize> + '_ {
        self.places.iter().filter(|&&place| place > 0).map(|&place| place as usize - 1)
    }
}

impl<'a> From<Vec<&'a [f64]>> for Columns<'a> {
    fn from(columns: Vec<&'a [f64]>) -> Columns<'a> {
        let terms = columns.len();
        Columns { terms, plain: columns.into_iter().enumerate().collect(), coded: Vec::new() }
    }
}

impl<'a> Columns<'a> {
    /// Adds the row's covariates to `x`.
    #[inline(always)]
    pub fn add_to(&self, x: &mut [f64], row: usize) {
        self.plain.iter().for_each(|&(term, column)| x[term] += column[row]);
        for (place, value) in self.coded.iter().map(|part| part.entry(row)) {
            if place > 0 {
                x[place - 1] += value;
            }
        }
    }

    /// The parts that have none of `terms`, and the others.
    pub fn split(self, terms: &[usize]) -> (Columns<'a>, Columns<'a>) {
        let mut is_chosen = vec![false; self.terms];
        terms.iter().for_each(|&term| is_chosen[term] = true);
        let (chosen_plain, plain) = self.plain.into_iter().partition(|part| is_chosen[part.0]);
        let (chosen_coded, coded) =
            self.coded.into_iter().partition(|part| part.terms().any(|term| is_chosen[term]));
        let chosen = Columns { terms: self.terms, plain: chosen_plain, coded: chosen_coded };
        (Columns { terms: self.terms, plain, coded }, chosen)
    }
}
