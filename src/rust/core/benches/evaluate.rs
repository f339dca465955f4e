//! Times the layout and one evaluation of each estimator, with no R.

use dsurv_core::estimators::methods;
use dsurv_core::layout::{Input, Layout};
use dsurv_core::model::Model;
use dsurv_core::solver::Equation;
use dsurv_core::{runtime, Result};
use std::sync::Arc;
use std::time::Instant;

const ROWS: usize = 200_000;
const TERMS: usize = 10;

/// Evenly spread numbers between 0 and 1; each `stream` has its own irrational step.
fn spread(stream: usize) -> Vec<f64> {
    let step =
        [2.0_f64, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0, 29.0, 31.0, 37.0][stream].sqrt();
    (1..=ROWS).map(|row| (row as f64 * step).fract()).collect()
}

fn timed<T>(label: &str, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let value = std::hint::black_box(work());
    println!("  {label:<12}{:>8.1} ms", start.elapsed().as_secs_f64() * 1e3);
    value
}

fn run(grid: f64) -> Result<()> {
    let columns: Vec<Vec<f64>> = (0..TERMS).map(spread).collect();
    let times: Vec<f64> = spread(TERMS).iter().map(|time| (time * grid).ceil()).collect();
    let outcome: Vec<f64> =
        spread(TERMS + 1).iter().map(|&chance| f64::from(chance < 0.7)).collect();
    let columns = columns.iter().map(Vec::as_slice).collect::<Vec<_>>().into();
    let input = Input { times: &times, outcome: &outcome, columns, ..Input::default() };
    println!("{ROWS} rows on a grid of {grid} times");
    let layout = timed("layout", || Layout::new(&input))?;
    for method in methods(1.0).into_iter().filter(|method| method.facts().first_step.is_none()) {
        timed(method.facts().name, || Model::new(&layout, method.clone()).evaluate(&[0.3; TERMS]));
    }
    Ok(())
}

fn main() -> Result<()> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    runtime::run(threads, &Arc::default(), || [20.0, 1000.0, 1e9].into_iter().try_for_each(run))
}
