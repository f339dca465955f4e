//! When each row is at risk, in ranks among the distinct times. Every design starts from this.

use super::groups::Groups;
use super::times::{rank_times, Ranked};
use crate::{Error, Result};

/// A row is at risk after its start and up to its stop.
pub struct FollowUp {
    pub ranked: Ranked,
    rows: usize,
}

/// What happens to a row as time passes.
pub enum Move {
    Enters,
    /// Its stop has come. No row has yet left at that time.
    Stops,
    Leaves,
}

impl FollowUp {
    /// `times` holds any start times, and then the stop times of the `rows`.
    pub fn new(times: &[f64], rows: usize, timefix: bool) -> Result<FollowUp> {
        let follow_up = FollowUp { ranked: rank_times(times, timefix), rows };
        let (starts, stops) = (follow_up.starts(), follow_up.stops());
        let rows: Vec<usize> = (0..starts.len()).filter(|&row| starts[row] >= stops[row]).collect();
        match rows.is_empty() {
            true => Ok(follow_up),
            false => Err(Error::EmptyIntervals { rows }),
        }
    }

    /// Empty if all are at risk from the first.
    pub fn starts(&self) -> &[u32] {
        &self.ranked.ranks[..self.ranked.ranks.len() - self.rows]
    }

    pub fn stops(&self) -> &[u32] {
        &self.ranked.ranks[self.ranked.ranks.len() - self.rows..]
    }

    /// Hands over every move of every row, in order of time.
    pub fn replay(&self, mut take: impl FnMut(Move, usize)) {
        let times = self.ranked.values.len();
        let [starts, stops] = [self.starts(), self.stops()].map(|at| Groups::of_rows(at, times));
        if self.starts().is_empty() {
            (0..self.rows).for_each(|row| take(Move::Enters, row));
        }
        for time in 0..times {
            stops.of(time).iter().for_each(|&row| take(Move::Stops, row as usize));
            stops.of(time).iter().for_each(|&row| take(Move::Leaves, row as usize));
            starts.of(time).iter().for_each(|&row| take(Move::Enters, row as usize));
        }
    }
}
