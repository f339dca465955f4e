//! The part of a sweep that one thread does: a block of consecutive times.

use super::products::Products;
use super::risk_set::Split;
use super::scan::Table;
use super::strays::Strays;
use super::sums::{self, Sums, HEADER};
use super::tally::{polynomial, Deferred};
use super::totals::Totals;
use super::{RiskSet, Route, Sweep, Tally, Visitor};
use crate::layout::rows::Rows;
use crate::numerics::simd::vectorised;
use crate::runtime::{checkpoint, memory};

/// What a block adds to the sweep.
pub struct Outcome {
    pub block: usize,
    pub objective: f64,
    pub score: Vec<f64>,
    pub products: Products,
    pub records: Vec<f64>,
    pub deferred: Vec<Deferred>,
    pub strays: Strays,
    /// The series for rows that survive the whole block.
    pub series: Vec<f64>,
    /// Atoms whose rows may belong to other blocks, and the series for each.
    pub waiting_atoms: Vec<usize>,
    pub waiting_series: Table,
    /// Scattered rows of other blocks with what to add to each, if a total is one number.
    pub waiting_values: Vec<(u32, f64)>,
}

/// Room for what a [`RiskSet`] refers to.
struct Room {
    cases: Vec<f64>,
    events: Vec<f64>,
    whole: Vec<f64>,
    list: Vec<u32>,
    split: SplitRoom,
}

/// With dominant rows: the events', the survivors' and the whole set's sums, and those rows.
#[derive(Default)]
struct SplitRoom {
    sums: [Vec<f64>; 3],
    list: Vec<u32>,
}

impl Sweep<'_> {
    /// `incoming` holds the sums over rows that survive the whole block.
    pub(super) fn run_block(
        &self,
        block: usize,
        order: usize,
        incoming: &[f64],
        totals: &mut [f64],
        visit: &Visitor,
    ) -> Outcome {
        // Without ties there are a dozen short loops at every time. Knowing their lengths halves
        // their cost, so the commonest shapes get code of their own.
        macro_rules! sized {
            ($width:expr, $order:expr, $total_width:expr) => {
                vectorised(
                    #[inline(always)]
                    || {
                        Sweep { width: $width, total_width: $total_width, ..*self }
                            .run_sized(block, $order, incoming, totals, visit)
                    },
                )
            };
        }
        macro_rules! for_widths {
            ($($width:literal),*) => {
                match (self.width, order, self.total_width) {
                    $(($width, 1, 1) => sized!($width, 1, 1),)*
                    $(($width, _, 1) => sized!($width, order, 1),)*
                    (1, 1, 0) => sized!(1, 1, 0),
                    _ => sized!(self.width, order, self.total_width),
                }
            };
        }
        for_widths!(4, 8, 12, 16)
    }

    #[inline(always)]
    fn run_sized(
        &self,
        block: usize,
        order: usize,
        incoming: &[f64],
        totals: &mut [f64],
        visit: &Visitor,
    ) -> Outcome {
        let times = self.at.layout.blocks.times(block);
        let series = Table::repeating(&sums::empty(0, 0), order, self.total_width, times.len());
        let mut tally = Tally::new(self.width, totals, self.own_rows(block).start, series);
        let survivors = self.sum_survivors(block, order, incoming);
        self.visit_times(block, order, &survivors, &mut tally, visit);
        self.finish(block, order, tally)
    }

    #[inline(always)]
    fn sum_survivors(&self, block: usize, order: usize, incoming: &[f64]) -> Table {
        let blocks = &self.at.layout.blocks;
        let cover = &blocks.within[block];
        if cover.list().len() <= 2 * crate::runtime::parallel::CHUNK {
            self.light.fetch(cover.list(), self.width > 1);
        }
        let mut table = Table::repeating(incoming, order, self.width, blocks.times(block).len());
        table.gather(
            cover,
            (order, self.width),
            #[inline(always)]
            |running, atom| sums::add_rows(running, self.width, self.light, cover.members(atom)),
        );
        table
    }

    #[inline(always)]
    fn visit_times(
        &self,
        block: usize,
        order: usize,
        survivors: &Table,
        tally: &mut Tally,
        visit: &Visitor,
    ) {
        let times = self.at.layout.blocks.times(block);
        let [events, whole] = [(); 2].map(|()| sums::empty(order, self.width));
        let (cases, split) = (vec![0.0; self.width], SplitRoom::default());
        let mut room = Room { cases, events, whole, list: Vec::new(), split };
        for (position, time) in times.enumerate() {
            tally.position = position;
            tally.factor = self.factors.map_or(1.0, |factors| factors[time]);
            visit(&self.risk_set(time, order, survivors.at(position), &mut room), tally);
            if self.keep_scores {
                tally.record_score();
            }
        }
    }

    #[inline(always)]
    fn risk_set<'r>(
        &'r self,
        time: usize,
        order: usize,
        survivors: &'r [f64],
        room: &'r mut Room,
    ) -> RiskSet<'r> {
        let (layout, route, width) = (self.at.layout, self.plan.route(time), self.width);
        let len = HEADER + route.order().clamp(1, order) * width;
        let (events, whole) = (&mut room.events[..len], &mut room.whole[..len]);
        let mut listed = Rows::run(layout.events(time));
        let dominant = match self.plan.dominant() {
            [] => &[],
            rows => layout.among(time, rows, &mut room.split.list),
        };
        let case_eta = match listed {
            Rows::Run(row, end) if end == row + 1 && dominant.is_empty() => {
                sums::set_case(&mut room.cases[..width], events, self.at, row)
            }
            _ => {
                sums::clear(events);
                sums::add_rows(events, width, self.light, listed);
                sums::sum_cases(&mut room.cases, self.at, listed)
            }
        };
        sums::set_merged(whole, &survivors[..len], events, width);
        if route == Route::Direct {
            checkpoint();
            listed = layout.at_risk(time, layout.candidates(time), &mut room.list);
        }
        let [events, survivors, whole] =
            [events, survivors, whole].map(|data| Sums::new(data, width));
        let (at, cases) = (self.at, &room.cases);
        let set = RiskSet {
            at,
            time,
            route,
            cases,
            case_eta,
            events,
            survivors,
            whole,
            listed,
            split: None,
        };
        match dominant {
            [] => set,
            _ => with_dominant(set, Rows::List(dominant), &mut room.split.sums),
        }
    }

    /// Passes the times' series on to the rows that survive them, where this block holds the rows.
    #[inline(always)]
    fn finish(&self, block: usize, order: usize, mut tally: Tally) -> Outcome {
        let cover = &self.at.layout.blocks.within[block];
        tally.products.settle();
        let Tally {
            objective,
            score,
            products,
            records,
            deferred,
            strays,
            totals,
            first_row,
            series,
            ..
        } = tally;
        let mut totals = Totals::new(totals, first_row, self.total_width);
        let (mut waiting_atoms, mut waiting_values) = (Vec::new(), Vec::new());
        let mut waiting_series = Table::new(order, self.total_width, 0);
        series.scatter(
            cover,
            (order, self.total_width),
            #[inline(always)]
            |atom, series| match cover.members(atom) {
                // Their risks are in this thread's cache now.
                Rows::List(rows) if self.total_width == 1 => {
                    let value = |row: u32| {
                        polynomial(&series[HEADER..], self.light.risk(row as usize, -series[0]))
                    };
                    memory::reserve(&mut waiting_values, rows.len());
                    waiting_values.extend(rows.iter().map(|&row| (row, value(row))));
                }
                rows if totals.holds(rows) => totals.add_series(self.light, rows, series),
                _ => {
                    waiting_atoms.push(atom);
                    waiting_series.push(series);
                }
            },
        );
        let series = series.total();
        Outcome {
            block,
            objective,
            score,
            products,
            records,
            deferred,
            strays,
            series,
            waiting_atoms,
            waiting_series,
            waiting_values,
        }
    }
}

/// Completes the sums of a `light` set, to order 1.
#[inline(never)]
fn with_dominant<'r>(
    light: RiskSet<'r>,
    rows: Rows<'r>,
    room: &'r mut [Vec<f64>; 3],
) -> RiskSet<'r> {
    let (width, first_survivor) = (light.cases.len(), light.at.layout.events(light.time).end);
    let count = rows.count_before(first_survivor);
    let parts =
        [(light.events, rows.part(0..count)), (light.survivors, rows.part(count..rows.len()))];
    for (all, (sums, more)) in room.iter_mut().zip(parts) {
        all.clear();
        all.extend(sums.first_order());
        sums::add_rows(all, width, light.at, more);
    }
    let [events, survivors, whole] = room;
    whole.clone_from(survivors);
    sums::merge(whole, events, width);
    let [events, survivors, whole] = [events, survivors, whole].map(|data| Sums::new(data, width));
    let split = Some(Split { dominant: rows, survivors: light.survivors, whole: light.whole });
    RiskSet { events, survivors, whole, split, ..light }
}
