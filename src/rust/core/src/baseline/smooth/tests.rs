use super::*;
use crate::layout::clock::Clock;
use crate::layout::event_times::Periods;
use crate::layout::panels::{Changing, Expansion};
use crate::layout::{columns::Columns, Input};
use crate::testing::assert_close;

const ONES: [f64; 2] = [1.0; 2];

/// One row fails in period 3 and the other leaves after period 1. Nobody is at risk in period 4.
/// The terms are 1, `x = (2, 0)` and the period.
fn with_two_rows(link: Link, test: impl Fn(Smooth)) {
    let grid = [1.0, 2.0, 3.0, 4.0];
    let columns = Columns { terms: 3, ..vec![&ONES[..], &[2.0, 0.0]].into() };
    let periods = Some(Periods { ends: &grid, slack: 0.0 });
    let input =
        Input { times: &[3.0, 1.0], outcome: &[1.0, 0.0], columns, periods, ..Input::default() };
    let clock =
        Clock { terms: vec![2], grid: &grid, basis: Matrix::from_rows(4, 1, grid.to_vec()) };
    let of_rows = Columns { terms: 3, plain: vec![(2, &ONES[..])], coded: Vec::new() };
    let changing = Changing::Products(&clock, clock.row_parts(&of_rows, 0..2));
    let data = Expansion::new(Layout::new(&input).unwrap(), changing).unwrap();
    test(Smooth::of(&data, link).unwrap());
}

/// The four rows are (1, 2, 1), (1, 2, 2), (1, 2, 3), which fails, and (1, 0, 1).
#[test]
fn at_zero_each_logit_hazard_is_a_half() {
    with_two_rows(Link::Logit, |smooth| {
        let found = smooth.evaluate(&[0.0; 3], Information::Observed);
        assert_close(found.objective.unwrap(), 4.0 * 0.5_f64.ln(), 1e-14);
        assert_eq!(found.score, [-1.0, -1.0, -0.5]);
        let squares = [4.0, 6.0, 7.0, 6.0, 12.0, 12.0, 7.0, 12.0, 15.0];
        assert_eq!(found.information.values(), squares.map(|sum| sum / 4.0));
        assert_eq!(smooth.expected(&[0.0; 3], 2), [1.5, 0.5]);
    });
}

#[test]
fn the_observed_cloglog_information_is_minus_the_slope_of_the_score() {
    with_two_rows(Link::Cloglog, |smooth| {
        let at = |step: f64| smooth.evaluate(&[-1.0, 0.3, 0.2 + step], Information::Observed);
        let (found, low, high) = (at(0.0), at(-1e-5), at(1e-5));
        let rise = high.objective.unwrap() - low.objective.unwrap();
        assert_close(found.score[2], rise / 2e-5, 1e-8);
        for k in 0..3 {
            assert_close(found.information[(2, k)], (low.score[k] - high.score[k]) / 2e-5, 1e-8);
        }
    });
}

#[test]
fn only_a_direction_that_ranks_the_event_alone_above_zero_separates() {
    with_two_rows(Link::Logit, |smooth| {
        assert_eq!(smooth.worst_contrast(&[-2.5, 0.0, 1.0]).unwrap(), [0.0; 3]);
        assert_eq!(smooth.worst_contrast(&[-1.5, 0.0, 1.0]).unwrap(), [-1.0, -2.0, -2.0]);
    });
}
