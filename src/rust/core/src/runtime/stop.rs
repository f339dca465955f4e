//! Lets a job be abandoned from any depth.
//!
//! Interrupts and failed allocations unwind to where the job began, instead of threading a `Result`
//! through every numerical loop. Destructors run on the way and the panic hook is not called.

use super::error::Error;
use std::cell::OnceCell;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::Arc;

/// What a running job and the thread that waits for it tell each other.
#[derive(Default)]
pub struct Monitor {
    stop: AtomicBool,
    iteration: AtomicUsize,
}

impl Monitor {
    pub fn stop(&self) {
        self.stop.store(true, Relaxed);
    }

    /// The solver's current iteration, or 0 outside a solver.
    pub fn iteration(&self) -> usize {
        self.iteration.load(Relaxed)
    }
}

thread_local! {
    static MONITOR: OnceCell<Arc<Monitor>> = const { OnceCell::new() };
}

/// Has this thread report to `monitor`.
pub(super) fn attach(monitor: &Arc<Monitor>) {
    MONITOR.with(|cell| {
        cell.get_or_init(|| Arc::clone(monitor));
    });
}

/// Ends the job, which returns `error`.
pub fn abandon(error: Error) -> ! {
    resume_unwind(Box::new(error))
}

/// Ends the job if it was asked to stop. Long loops call this every few milliseconds.
pub fn checkpoint() {
    if MONITOR.with(|cell| cell.get().is_some_and(|monitor| monitor.stop.load(Relaxed))) {
        abandon(Error::Interrupted);
    }
}

pub fn report_iteration(iteration: usize) {
    MONITOR.with(|cell| {
        if let Some(monitor) = cell.get() {
            monitor.iteration.store(iteration, Relaxed);
        }
    });
}
