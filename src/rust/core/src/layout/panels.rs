//! Covariates that are functions of time. Each risk set then has rows of its own, far too many to
//! hold, so they are made a *panel* at a time: a layout with a stratum for each of a few times.

use super::{Input, Layout};
use crate::runtime::{abandon, memory};
use crate::{Error, Result};
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

/// The most rows at risk, summed over times, for work that visits each one.
pub const MOST_ROW_TIMES: f64 = 5e9;
/// Numbers in one panel's design, and in all panels if they are to be kept.
const PANEL_SIZE: usize = 1 << 20;
const KEPT_SIZE: f64 = 1.6e7;

/// The data of a model, as one layout or several that share out its event times in order.
pub trait Panels: Sync {
    /// The rows and event times, perhaps without covariates.
    fn base(&self) -> &Layout;

    fn terms(&self) -> usize;

    /// Visits each layout, with the number of event times before it.
    fn for_each(&self, visit: &mut dyn FnMut(&Layout, usize));

    /// The largest size of each centred covariate.
    fn scales(&self) -> Vec<f64>;
}

impl Panels for Layout {
    fn base(&self) -> &Layout {
        self
    }

    fn terms(&self) -> usize {
        self.terms
    }

    fn for_each(&self, visit: &mut dyn FnMut(&Layout, usize)) {
        visit(self, 0);
    }

    fn scales(&self) -> Vec<f64> {
        self.scales.clone()
    }
}

/// Whole risk sets, one after another.
#[derive(Clone)]
pub struct Request {
    /// Rows of the input.
    pub rows: Vec<u32>,
    pub times: Vec<f64>,
    /// The number of each row's risk set, from 1.
    pub sets: Vec<i32>,
    /// Whether these are all the risk sets that there are.
    pub is_whole: bool,
}

/// Gives the covariates of the rows asked for, column by column.
pub type Covariates<'a> = &'a (dyn Fn(Request) -> Vec<f64> + Sync);

pub struct Expansion<'a> {
    base: Layout,
    terms: usize,
    covariates: Covariates<'a>,
    batches: Vec<Range<usize>>,
    kept: Option<OnceLock<Vec<Layout>>>,
    scales: Mutex<Option<Vec<f64>>>,
}

pub fn check_row_times(size: f64) -> Result<()> {
    match size > MOST_ROW_TIMES {
        true => Err(Error::TooMuchWork { size, limit: MOST_ROW_TIMES }),
        false => Ok(()),
    }
}

impl<'a> Expansion<'a> {
    pub fn new(base: Layout, terms: usize, covariates: Covariates<'a>) -> Result<Expansion<'a>> {
        check_row_times(base.row_times())?;
        let width = (terms + 1).next_multiple_of(4);
        let (mut batches, mut first, mut rows) = (Vec::new(), 0, 0);
        for time in 0..base.times.len() {
            rows += base.size(time);
            if rows * width >= PANEL_SIZE || time + 1 == base.times.len() {
                batches.push(first..time + 1);
                (first, rows) = (time + 1, 0);
            }
        }
        let kept = (base.row_times() * width as f64 <= KEPT_SIZE).then(OnceLock::new);
        Ok(Expansion { base, terms, covariates, batches, kept, scales: Mutex::default() })
    }

    fn panel(&self, times: &Range<usize>) -> Layout {
        let base = &self.base;
        let size = times.clone().map(|time| base.size(time)).sum();
        let (mut rows, mut list): (Vec<u32>, _) = (memory::with_capacity(size), Vec::new());
        let (mut values, mut outcome) = (memory::with_capacity(size), memory::with_capacity(size));
        let mut sets = memory::with_capacity(size);
        for (time, set) in times.clone().zip(1..) {
            outcome.resize(rows.len() + base.events(time).len(), 1.0);
            rows.extend(
                base.at_risk(time, base.candidates(time), &mut list).iter().map(|row| row as u32),
            );
            outcome.resize(rows.len(), 0.0);
            values.resize(rows.len(), base.times[time]);
            sets.resize(rows.len(), set);
        }
        let pick = |all: &Vec<f64>| memory::collect(rows.iter().map(|&row| all[row as usize]));
        let (weights, offset) = (base.weights.as_ref().map(pick), base.offset.as_ref().map(pick));
        rows.iter_mut().for_each(|row| *row = base.source[*row as usize]);
        let request = Request { rows, times: values, sets, is_whole: self.batches.len() == 1 };
        let columns = (self.covariates)(request.clone());
        let input = Input {
            times: &memory::zeros(size),
            outcome: &outcome,
            strata: Some(&request.sets),
            weights: weights.as_deref(),
            offset: offset.as_deref(),
            columns: columns.chunks(size).collect(),
            timefix: false,
        };
        let mut panel = Layout::new(&input).unwrap_or_else(|error| abandon(error));
        panel.source.iter_mut().for_each(|row| *row = request.rows[*row as usize]);
        panel
    }
}

impl Panels for Expansion<'_> {
    fn base(&self) -> &Layout {
        &self.base
    }

    fn terms(&self) -> usize {
        self.terms
    }

    fn for_each(&self, visit: &mut dyn FnMut(&Layout, usize)) {
        let all = || self.batches.iter().map(|times| self.panel(times)).collect::<Vec<Layout>>();
        let kept = self.kept.as_ref().map(|cell| cell.get_or_init(all));
        let mut scales = vec![0.0_f64; self.terms];
        for (batch, times) in self.batches.iter().enumerate() {
            let mut take = |panel: &Layout| {
                scales
                    .iter_mut()
                    .zip(&panel.scales)
                    .for_each(|(most, &size)| *most = most.max(size));
                visit(panel, times.start);
            };
            match kept {
                Some(panels) => take(&panels[batch]),
                None => take(&self.panel(times)),
            }
        }
        if let Ok(mut known) = self.scales.lock() {
            *known = Some(scales);
        }
    }

    fn scales(&self) -> Vec<f64> {
        let known = || self.scales.lock().ok().and_then(|scales| scales.clone());
        let found = known().or_else(|| {
            self.for_each(&mut |_, _| ());
            known()
        });
        found.unwrap_or_else(|| vec![1.0; self.terms])
    }
}
