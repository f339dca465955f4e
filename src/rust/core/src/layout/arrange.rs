//! Copies the covariates into the layout's order. Those that it stores densely are centred within
//! strata.

use super::columns::{Coded, Columns};
use super::design::{Design, Fixed};
use super::groups::for_each_index;
use super::{Input, Layout};
use crate::numerics::linalg::Matrix;
use crate::numerics::simd::at_least;
use crate::runtime::{checkpoint, memory, parallel};

/// A factor with no more terms than this is quicker to sum as dense columns.
const FEW_TERMS: usize = 4;
/// Rows of the input that a thread sifts for its own at one go.
const BATCH: usize = 512;

/// The layout's `design`, `centres` and `scales`.
pub fn arrange(input: &Input, layout: &Layout) -> (Design, Matrix, Vec<f64>) {
    let (copier, rows) = (Copier::new(input, layout), layout.rows());
    let (dense_width, coded) = (copier.dense_width(), copier.coded.len());
    let mut dense = Matrix::zeros(rows, dense_width);
    let mut codes: Vec<u32> = memory::zeros(rows * coded);
    let has_values = copier.coded.iter().any(|part| part.values.is_some());
    let mut values: Vec<f64> = memory::zeros(if has_values { rows * coded } else { 0 });
    // Reading the columns in their own order is what matters for speed, so each thread reads
    // them all and keeps the rows that fall in its share of the design.
    let share = rows.div_ceil(parallel::threads().min(8)).max(1);
    let each = (share * coded).max(1);
    let (mut code_shares, mut value_shares) = (codes.chunks_mut(each), values.chunks_mut(each));
    let shares =
        dense.values_mut().chunks_mut(share * dense_width).enumerate().map(|(k, dense)| {
            let (codes, values) = (code_shares.next(), value_shares.next());
            Share {
                first: k * share,
                dense,
                codes: codes.unwrap_or_default(),
                values: values.unwrap_or_default(),
            }
        });
    let sizes = parallel::map_items(shares.collect(), |share| copier.fill(share));
    copier.repeat_rows(dense.values_mut(), dense_width);
    copier.repeat_rows(&mut codes, coded);
    copier.repeat_rows(&mut values, coded * usize::from(has_values));
    let largest = |term: usize| sizes.iter().map(|size| size[term + 1]).fold(0.0, f64::max);
    let scales = (0..layout.terms).map(largest).collect();
    let mut centres = Matrix::zeros(copier.centres.rows(), layout.terms);
    for stratum in 0..centres.rows() {
        let own = copier.terms.iter().zip(copier.centres.row(stratum));
        own.for_each(|(&term, &centre)| centres[(stratum, term)] = centre);
    }
    let places = if coded == 0 { Vec::new() } else { copier.dense_places().collect() };
    let values = has_values.then_some(values);
    (
        Design::new(Fixed { width: copier.width, dense, places, coded, codes, values }),
        centres,
        scales,
    )
}

/// Unlike a mean, this ignores an outlier, and leaves exact zeros in a column that is constant.
pub fn median_of([a, b, c]: [f64; 3]) -> f64 {
    a.max(b).min(a.min(b).max(c))
}

/// One thread's rows of the design, from `first` on.
struct Share<'s> {
    first: usize,
    dense: &'s mut [f64],
    codes: &'s mut [u32],
    values: &'s mut [f64],
}

struct Copier<'a> {
    strata: Option<&'a [i32]>,
    width: usize,
    /// The terms that are stored densely, and their parts, numbered by position among them.
    terms: Vec<usize>,
    plain: Vec<(usize, &'a [f64])>,
    small: Vec<(Coded<'a>, Vec<i32>)>,
    coded: Vec<Coded<'a>>,
    /// For each stratum and dense term.
    centres: Matrix,
    /// For each input row, one more than its row in the layout, or 0.
    places: Vec<u32>,
    /// Pairs of rows with one source, of which only the second is in `places`.
    twins: Vec<[u32; 2]>,
    /// For each stratum code, its row of `centres`.
    centre_of: Vec<u32>,
}

impl<'a> Copier<'a> {
    fn new(input: &'a Input, layout: &Layout) -> Copier<'a> {
        let mut places: Vec<u32> = memory::zeros(input.outcome.len());
        let mut twins = memory::with_capacity(layout.rows() * usize::from(layout.has_halves) / 2);
        for_each_index(layout.rows(), |row| {
            let place = &mut places[layout.source[row] as usize];
            if layout.has_halves && *place > 0 {
                twins.push([*place - 1, row as u32]);
            }
            *place = row as u32 + 1;
        });
        let codes = &layout.stratum_codes;
        let mut centre_of = memory::zeros(codes.last().map_or(0, |&code| code as usize + 1));
        codes.iter().enumerate().for_each(|(row, &code)| centre_of[code as usize] = row as u32);
        let (small, coded): (Vec<Coded>, Vec<Coded>) =
            input.columns.coded.iter().partition(|part| part.terms().count() <= FEW_TERMS);
        let terms = dense_terms(&input.columns, &coded);
        let position = |term: usize| terms.partition_point(|&other| other < term);
        let renumber =
            |&place: &i32| if place > 0 { position(place as usize - 1) as i32 + 1 } else { 0 };
        let mut copier = Copier {
            strata: input.strata,
            width: (layout.terms + 1 + usize::from(!coded.is_empty())).next_multiple_of(4),
            plain: input.columns.plain.iter().map(|&(term, x)| (position(term), x)).collect(),
            small: small
                .iter()
                .map(|&part| (part, part.places.iter().map(renumber).collect()))
                .collect(),
            centres: Matrix::default(),
            terms,
            coded,
            places,
            twins,
            centre_of,
        };
        copier.centres = copier.find_centres(layout);
        copier
    }

    fn dense_width(&self) -> usize {
        (self.terms.len() + 1).next_multiple_of(4)
    }

    fn dense_places(&self) -> impl Iterator<Item = usize> + '_ {
        std::iter::once(0).chain(self.terms.iter().map(|term| term + 1))
    }

    /// The median of three rows of each stratum.
    fn find_centres(&self, layout: &Layout) -> Matrix {
        let mut centres = Matrix::zeros(layout.stratum_codes.len(), self.terms.len());
        let mut three = Matrix::zeros(3, self.terms.len());
        for stratum in 0..centres.rows() {
            let rows = layout.leavers(layout.stratum_times(stratum));
            three.values_mut().fill(0.0);
            for k in 0..3 {
                let source = layout.source[rows.start + (k + 1) * rows.len() / 4];
                self.read(source as usize, three.row_mut(k));
            }
            for (term, centre) in centres.row_mut(stratum).iter_mut().enumerate() {
                *centre = median_of([0, 1, 2].map(|k| three[(k, term)]));
            }
        }
        centres
    }

    /// `x` starts as zeros.
    #[inline(always)]
    fn read(&self, source: usize, x: &mut [f64]) {
        self.plain.iter().for_each(|&(position, column)| x[position] = column[source]);
        for (part, places) in &self.small {
            if let (place @ 1.., value) = (Coded { places, ..*part }).entry(source) {
                x[place - 1] = value;
            }
        }
    }

    /// A row has `each` of the values.
    fn repeat_rows<T: Copy>(&self, values: &mut [T], each: usize) {
        for_each_index(self.twins.len() * each.min(1), |k| {
            let [empty, filled] = self.twins[k].map(|row| row as usize * each);
            values.copy_within(filled..filled + each, empty);
        });
    }

    /// Returns the largest size in each place.
    fn fill(&self, mut share: Share) -> Vec<f64> {
        let (mut sizes, mut dense_sizes) = (vec![0.0; self.width], vec![0.0; self.terms.len()]);
        let (width, mut mine) = (self.dense_width(), [0; BATCH]);
        let rows = share.dense.len() / width;
        for (batch, places) in self.places.chunks(BATCH).enumerate() {
            checkpoint();
            let mut count = 0;
            for (i, &place) in places.iter().enumerate() {
                mine[count] = batch * BATCH + i;
                count += usize::from((place as usize).wrapping_sub(share.first + 1) < rows);
            }
            for &source in &mine[..count] {
                let row = self.places[source] as usize - 1 - share.first;
                self.copy_dense(source, &mut share.dense[row * width..][..width], &mut dense_sizes);
                self.copy_codes(source, row, &mut share, &mut sizes);
            }
        }
        self.terms.iter().zip(dense_sizes).for_each(|(&term, size)| sizes[term + 1] = size);
        sizes
    }

    #[inline(always)]
    fn copy_dense(&self, source: usize, row: &mut [f64], sizes: &mut [f64]) {
        let stratum = self.strata.map_or(0, |codes| self.centre_of[codes[source] as usize]);
        let centres = self.centres.row(stratum as usize);
        row[0] = 1.0;
        if self.plain.len() == self.terms.len() {
            for &(k, column) in &self.plain {
                row[k + 1] = column[source] - centres[k];
                sizes[k] = at_least(row[k + 1].abs(), sizes[k]);
            }
            return;
        }
        self.read(source, &mut row[1..]);
        for ((slot, size), centre) in row[1..].iter_mut().zip(sizes).zip(centres) {
            *slot -= centre;
            *size = at_least(slot.abs(), *size);
        }
    }

    #[inline(always)]
    fn copy_codes(&self, source: usize, row: usize, share: &mut Share, sizes: &mut [f64]) {
        for (part, at) in self.coded.iter().zip(row * self.coded.len()..) {
            let (place, value) = part.entry(source);
            let place = if place == 0 { self.width - 1 } else { place };
            share.codes[at] = place as u32;
            sizes[place] = at_least(value.abs(), sizes[place]);
            if let Some(slot) = share.values.get_mut(at) {
                *slot = value;
            }
        }
    }
}

fn dense_terms(columns: &Columns, coded: &[Coded]) -> Vec<usize> {
    let mut is_dense = vec![true; columns.terms];
    coded.iter().flat_map(Coded::terms).for_each(|term| is_dense[term] = false);
    (0..columns.terms).filter(|&term| is_dense[term]).collect()
}
