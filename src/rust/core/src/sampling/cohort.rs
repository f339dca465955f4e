//! Who is at risk at each event time, kept current in one pass over the cohort.

use crate::layout::follow_up::{FollowUp, Move};
use crate::layout::groups::Groups;
use crate::runtime::{checkpoint, memory};
use std::ops::Range;

/// Rows fall into groups, which are matched on, and within those into classes: exposure levels
/// or counter-matching strata. A pool is one class of one group.
pub struct Cohort<'a> {
    pub(super) follow_up: &'a FollowUp,
    event: &'a [bool],
    pub(super) group: &'a [u32],
    pub(super) pool: Vec<u32>,
    pub(super) pool_class: Vec<u32>,
    first_pool: Vec<usize>,
    /// The rows in order of pool, and where each pool begins.
    by_pool: Groups<u32>,
}

/// One more than the largest code.
pub(super) fn count_codes(codes: &[u32]) -> usize {
    codes.iter().max().map_or(0, |&last| last as usize + 1)
}

impl<'a> Cohort<'a> {
    pub fn new(
        follow_up: &'a FollowUp,
        event: &'a [bool],
        group: &'a [u32],
        class: &[u32],
    ) -> Cohort<'a> {
        let groups = count_codes(group);
        let by_class = Groups::of_rows(class, count_codes(class)).items;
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
        let by_pool = Groups::of_rows(&pool, pool_class.len());
        Cohort { follow_up, event, group, pool, pool_class, first_pool, by_pool }
    }

    /// The pools of the group that `row` is in.
    pub(super) fn pools_beside(&self, row: usize) -> Range<usize> {
        let group = self.group[row] as usize;
        self.first_pool[group]..self.first_pool[group + 1]
    }

    /// Visits each row that ends in an event, in order of time, with those then at risk.
    pub(super) fn sweep(&self, mut visit: impl FnMut(usize, &mut AtRisk)) {
        let mut at_risk = AtRisk::nobody(self);
        self.follow_up.replay(|what, row| match what {
            Move::Enters => at_risk.enter(row),
            Move::Leaves => at_risk.leave(row),
            Move::Stops if self.event[row] => {
                checkpoint();
                visit(row, &mut at_risk);
            }
            Move::Stops => {}
        });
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
