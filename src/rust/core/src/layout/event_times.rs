//! Numbers the event times of each stratum, and finds the range of them at which each row is at
//! risk.

use super::causes::Competition;
use super::censoring::Censoring;
use super::follow_up::FollowUp;
use super::groups::{for_each_index, Groups};
use super::times::Ranked;
use super::Input;
use crate::runtime::{memory, parallel};
use crate::Result;

#[derive(Clone, Copy)]
pub struct Periods<'a> {
    /// Increasing. Every stop time is within `slack` of one.
    pub ends: &'a [f64],
    pub slack: f64,
}

#[derive(Default)]
pub struct EventTimes {
    pub values: Vec<f64>,
    pub stratum_of: Vec<u32>,
    pub stratum_codes: Vec<i32>,
    pub stratum_starts: Vec<u32>,
    pub largest_shift: f64,
    pub tolerance: f64,
    /// For each row, its first time at risk. None if no row enters late.
    pub first: Option<Vec<u32>>,
    /// For each row, one past its last time at risk, or 0 if it plays no part.
    pub end: Vec<u32>,
    /// The rows whose last time has been split off. Those halves follow the rows in `first` and
    /// `end`.
    pub halves: Vec<u32>,
    pub censoring: Option<Censoring>,
}

impl EventTimes {
    pub fn new(input: &Input) -> Result<EventTimes> {
        let rows = input.outcome.len();
        let follow_up = FollowUp::new(input.times, rows, input.timefix)?;
        if let Some(periods) = input.periods {
            return Ok(EventTimes::on_grid(input, &follow_up, periods));
        }
        let (starts, stops, ranked) = (follow_up.starts(), follow_up.stops(), &follow_up.ranked);
        let index = Index::new(input, stops, ranked.values.len());
        let stratum = |row: usize| stratum(input, row);
        let origin = |row: usize| index.by_stratum.starts[stratum(row)];
        let first = (!starts.is_empty())
            .then(|| for_rows(rows, |row| index.count_to(stratum(row), starts[row])))
            .filter(|first| (0..rows).any(|row| first[row] != origin(row)));
        let end = for_rows(rows, |row| {
            let stop = match input.competition {
                Competition::Lingering { rivals, .. } if rivals[row] > 0 => index.ranks as u32 - 1,
                _ => stops[row],
            };
            let end = index.count_to(stratum(row), stop);
            let start = first.as_ref().map_or_else(|| origin(row), |first| first[row]);
            end * u32::from(start < end && has_weight(input, row))
        });
        let mut found = EventTimes { first, end, ..index.describe(ranked) };
        match input.competition {
            Competition::Halved { rivals } => found.split_halves(|row, last| {
                rivals[row] > 0 && index.by_stratum.items[last] == stops[row]
            }),
            Competition::Lingering { rivals, is_pooled, .. } => {
                found.censoring = Some(Censoring::new(input, stops, index.ranks, rivals, is_pooled))
            }
            _ => {}
        }
        Ok(found)
    }

    /// `is_halved` takes a row and its last time at risk.
    fn split_halves(&mut self, is_halved: impl Fn(usize, usize) -> bool) {
        let rows = self.end.len();
        for_each_index(rows, |row| {
            if self.end[row] > 0 && is_halved(row, self.end[row] as usize - 1) {
                memory::reserve(&mut self.halves, 1);
                self.halves.push(row as u32);
            }
        });
        if self.halves.is_empty() {
            return;
        }
        let mut first = for_rows(rows, |row| self.span(row).start as u32);
        memory::reserve(&mut first, self.halves.len());
        memory::reserve(&mut self.end, self.halves.len());
        for row in self.halves.iter().map(|&row| row as usize) {
            let last = self.end[row] - 1;
            self.end[row] = last * u32::from(first[row] < last);
            first.push(last);
            self.end.push(last + 1);
        }
        self.first = Some(first);
    }

    fn on_grid(
        input: &Input,
        follow_up: &FollowUp,
        Periods { ends, slack }: Periods,
    ) -> EventTimes {
        let (starts, stops) = (follow_up.starts(), follow_up.stops());
        let passed = |&time: &f64| ends.partition_point(|&end| end <= time + slack) as u32;
        let passed = memory::collect(follow_up.ranked.values.iter().map(passed));
        let start = |row: usize| starts.get(row).map_or(0, |&rank| passed[rank as usize]);
        let end = for_rows(stops.len(), |row| {
            let end = passed[stops[row] as usize];
            end * u32::from(start(row) < end && has_weight(input, row))
        });
        EventTimes {
            values: ends.to_vec(),
            stratum_of: vec![0; ends.len()],
            stratum_codes: vec![1],
            stratum_starts: vec![0, ends.len() as u32],
            largest_shift: follow_up.ranked.largest_shift,
            tolerance: slack,
            first: (0..starts.len())
                .any(|row| start(row) > 0)
                .then(|| for_rows(stops.len(), start)),
            end,
            ..EventTimes::default()
        }
    }

    /// The event times at which `row` is at risk.
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        let end = self.end[row] as usize;
        let origin = || self.stratum_starts[self.stratum_of[end - 1] as usize];
        match end {
            0 => 0..0,
            _ => self.first.as_ref().map_or_else(origin, |first| first[row]) as usize..end,
        }
    }
}

fn stratum(input: &Input, row: usize) -> usize {
    input.strata.map_or(0, |codes| codes[row] as usize - 1)
}

fn has_weight(input: &Input, row: usize) -> bool {
    input.weights.is_none_or(|weights| weights[row] > 0.0)
}

fn for_rows(rows: usize, value: impl Fn(usize) -> u32 + Sync) -> Vec<u32> {
    let mut values = memory::zeros(rows);
    parallel::fill(&mut values, 16 * parallel::CHUNK, |first, piece| {
        piece.iter_mut().enumerate().for_each(|(i, slot)| *slot = value(first + i));
    });
    values
}

/// The ranks of each stratum's event times.
struct Index {
    by_stratum: Groups<u32>,
    /// The answers of `count_to` for every stratum and rank, if there are few enough.
    table: Option<Vec<u32>>,
    ranks: usize,
}

impl Index {
    fn new(input: &Input, stops: &[u32], ranks: usize) -> Index {
        let strata = input.strata.and_then(|codes| codes.iter().max()).map_or(1, |&n| n as usize);
        let is_event = |row: usize| input.outcome[row] > 0.0 && has_weight(input, row);
        let cell = |row: usize| stratum(input, row) * ranks + stops[row] as usize;
        let (cells, table) = match strata * ranks <= 2 * stops.len() {
            true => mark_cells(stops.len(), strata * ranks, is_event, cell),
            false => (sort_cells(input, stops, ranks, strata, is_event), None),
        };
        let entry = |time: usize| match strata {
            1 => (0, cells[time] as u32),
            _ => (cells[time] / ranks, (cells[time] % ranks) as u32),
        };
        Index { by_stratum: Groups::new(cells.len(), strata, entry), table, ranks }
    }

    /// The number of event times in earlier strata, and in this one up to `rank`.
    #[inline(always)]
    fn count_to(&self, stratum: usize, rank: u32) -> u32 {
        if let Some(table) = &self.table {
            return table[stratum * self.ranks + rank as usize];
        }
        let within = self.by_stratum.of(stratum).partition_point(|&other| other <= rank);
        self.by_stratum.starts[stratum] + within as u32
    }

    fn describe(&self, ranked: &Ranked) -> EventTimes {
        let Groups { items, starts } = &self.by_stratum;
        let mut found = EventTimes {
            values: memory::collect(items.iter().map(|&rank| ranked.values[rank as usize])),
            stratum_of: memory::with_capacity(items.len()),
            stratum_codes: memory::with_capacity(starts.len()),
            stratum_starts: memory::with_capacity(starts.len()),
            largest_shift: ranked.largest_shift,
            tolerance: ranked.tolerance,
            ..EventTimes::default()
        };
        for (stratum, ends) in starts.windows(2).enumerate().filter(|(_, ends)| ends[0] < ends[1]) {
            found.stratum_of.resize(ends[1] as usize, found.stratum_codes.len() as u32);
            found.stratum_codes.push(stratum as i32 + 1);
            found.stratum_starts.push(ends[0]);
        }
        found.stratum_starts.push(items.len() as u32);
        found
    }
}

/// The cells (stratum by rank) that have events, and a running count of them over all cells.
fn mark_cells(
    rows: usize,
    cells: usize,
    is_event: impl Fn(usize) -> bool,
    cell: impl Fn(usize) -> usize,
) -> (Vec<usize>, Option<Vec<u32>>) {
    let mut table: Vec<u32> = memory::zeros(cells);
    std::hint::black_box(&mut table).fill(0); // see `spare::totals`
    for_each_index(rows, |row| table[cell(row)] |= u32::from(is_event(row)));
    let mut marked = memory::with_capacity(cells.min(rows));
    for (cell, slot) in table.iter_mut().enumerate() {
        if *slot == 1 {
            marked.push(cell);
        }
        *slot = marked.len() as u32;
    }
    (marked, Some(table))
}

/// The cells that have events, by two counting sorts.
fn sort_cells(
    input: &Input,
    stops: &[u32],
    ranks: usize,
    strata: usize,
    is_event: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let rank = |row: usize| if is_event(row) { stops[row] as usize } else { ranks };
    let by_rank = Groups::new(stops.len(), ranks + 1, |row| (rank(row), row as u32));
    let sorted = Groups::new(by_rank.starts[ranks] as usize, strata, |position| {
        let row = by_rank.items[position] as usize;
        (stratum(input, row), stratum(input, row) * ranks + stops[row] as usize)
    });
    let mut cells = sorted.items;
    cells.dedup();
    cells
}
