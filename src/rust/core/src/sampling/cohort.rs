//! Who is at risk at each event time, kept current in one pass over the cohort.

use crate::layout::groups::Groups;
use crate::layout::times::Ranked;
use crate::runtime::{checkpoint, memory};
use crate::{Error, Result};
use std::ops::Range;

/// Each row is at risk over (entry, exit], both given as ranks among the distinct times.
pub struct FollowUp<'a> {
    entry: Option<&'a [u32]>,
    pub(super) exit: &'a [u32],
    event: &'a [bool],
    times: usize,
}

impl<'a> FollowUp<'a> {
    /// `ranked` holds the entry times, if there are any, and then the exit times.
    pub fn new(ranked: &'a Ranked, event: &'a [bool]) -> Result<FollowUp<'a>> {
        let (entry, exit) = ranked.ranks.split_at(ranked.ranks.len() - event.len());
        let rows: Vec<usize> = (0..entry.len()).filter(|&row| entry[row] >= exit[row]).collect();
        if !rows.is_empty() {
            return Err(Error::EmptyIntervals { rows });
        }
        let entry = (!entry.is_empty()).then_some(entry);
        Ok(FollowUp { entry, exit, event, times: ranked.values.len() })
    }
}

/// Rows fall into groups, which are matched on, and within those into classes: exposure levels
/// or counter-matching strata. A pool is one class of one group.
pub struct Cohort<'a> {
    pub(super) follow_up: FollowUp<'a>,
    pub(super) group: &'a [u32],
    pub(super) pool: Vec<u32>,
    pub(super) pool_class: Vec<u32>,
    first_pool: Vec<usize>,
    /// The rows in order of pool, and where each pool begins.
    by_pool: Groups<u32>,
}

/// The rows that hold each of `count` codes.
pub(super) fn rows_by(codes: &[u32], count: usize) -> Groups<u32> {
    Groups::new(codes.len(), count, |row| (codes[row] as usize, row as u32))
}

/// One more than the largest code.
pub(super) fn count_codes(codes: &[u32]) -> usize {
    codes.iter().max().map_or(0, |&last| last as usize + 1)
}

impl<'a> Cohort<'a> {
    pub fn new(follow_up: FollowUp<'a>, group: &'a [u32], class: &[u32]) -> Cohort<'a> {
        let groups = count_codes(group);
        let by_class = rows_by(class, count_codes(class)).items;
        let keyed = |i: usize| (group[by_class[i] as usize] as usize, by_class[i]);
        let by_group = Groups::new(group.len(), groups, keyed);
        let mut pool = memory::zeros(group.len());
        let mut pool_class = memory::with_capacity(group.len());
        let mut first_pool = memory::zeros(groups + 1);
        for g in 0..groups {
            for rows in by_group.of(g).chunk_by(|&a, &b| class[a as usize] == class[b as usize]) {
                rows.iter().for_each(|&row| pool[row as usize] = pool_class.len() as u32);
                pool_class.push(class[rows[0] as usize]);
            }
            first_pool[g + 1] = pool_class.len();
        }
        let by_pool = rows_by(&pool, pool_class.len());
        Cohort { follow_up, group, pool, pool_class, first_pool, by_pool }
    }

    /// The pools of the group that `row` is in.
    pub(super) fn pools_beside(&self, row: usize) -> Range<usize> {
        let group = self.group[row] as usize;
        self.first_pool[group]..self.first_pool[group + 1]
    }

    /// Visits each row that ends in an event, in order of time, with those then at risk.
    pub(super) fn sweep(&self, mut visit: impl FnMut(usize, &mut AtRisk)) {
        let FollowUp { entry, exit, event, times } = self.follow_up;
        let mut at_risk = AtRisk::nobody(self);
        let exits = rows_by(exit, times);
        let entries = entry.map(|entry| rows_by(entry, times));
        if entries.is_none() {
            (0..exit.len()).for_each(|row| at_risk.enter(row));
        }
        for time in 0..times {
            for &row in exits.of(time).iter().filter(|&&row| event[row as usize]) {
                checkpoint();
                visit(row as usize, &mut at_risk);
            }
            exits.of(time).iter().for_each(|&row| at_risk.leave(row as usize));
            if let Some(entries) = &entries {
                entries.of(time).iter().for_each(|&row| at_risk.enter(row as usize));
            }
        }
    }
}

/// Each pool's rows, those at risk first, so that entering, leaving and being drawn are swaps.
pub(super) struct AtRisk<'a> {
    cohort: &'a Cohort<'a>,
    rows: Vec<u32>,
    position: Vec<u32>,
    pub(super) in_pool: Vec<usize>,
    pub(super) in_group: Vec<usize>,
    pub(super) in_cohort: usize,
}

impl<'a> AtRisk<'a> {
    fn nobody(cohort: &'a Cohort) -> AtRisk<'a> {
        let rows = memory::collect(cohort.by_pool.items.iter().copied());
        let mut position = memory::zeros(rows.len());
        rows.iter().enumerate().for_each(|(i, &row)| position[row as usize] = i as u32);
        let in_pool = memory::zeros(cohort.pool_class.len());
        let in_group = memory::zeros(cohort.first_pool.len());
        AtRisk { cohort, rows, position, in_pool, in_group, in_cohort: 0 }
    }

    pub(super) fn member(&self, pool: usize, place: usize) -> usize {
        self.rows[self.cohort.by_pool.starts[pool] as usize + place] as usize
    }

    /// Swaps `row` with whoever holds `place` in its pool.
    pub(super) fn put(&mut self, row: usize, place: usize) {
        let to = self.cohort.by_pool.starts[self.cohort.pool[row] as usize] as usize + place;
        let (from, other) = (self.position[row] as usize, self.rows[to] as usize);
        self.rows.swap(from, to);
        self.position.swap(row, other);
    }

    fn enter(&mut self, row: usize) {
        let pool = self.cohort.pool[row] as usize;
        self.put(row, self.in_pool[pool]);
        self.in_pool[pool] += 1;
        self.in_group[self.cohort.group[row] as usize] += 1;
        self.in_cohort += 1;
    }

    fn leave(&mut self, row: usize) {
        let pool = self.cohort.pool[row] as usize;
        self.in_pool[pool] -= 1;
        self.in_group[self.cohort.group[row] as usize] -= 1;
        self.in_cohort -= 1;
        self.put(row, self.in_pool[pool]);
    }
}
