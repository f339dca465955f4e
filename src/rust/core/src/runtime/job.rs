//! Runs a job on a pool of its own, and turns whatever ends it early into an [`Error`].

use super::error::{Error, Result};
use super::memory;
use super::stop::{attach, Monitor};
use std::any::Any;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::Arc;

/// Runs `job` on `threads` new threads. Rayon's global pool would hang in a forked child.
pub fn run<T: Send>(
    threads: usize,
    monitor: &Arc<Monitor>,
    job: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let (mut job, mut result) = (Some(job), None);
    in_pool(threads, monitor, &mut || result = job.take().map(|job| job()))?;
    result.unwrap_or(Err(Error::NoThreads))
}

/// The threads are joined, so that none is still ending when R forks or unloads the library.
fn in_pool(threads: usize, monitor: &Arc<Monitor>, job: &mut (dyn FnMut() + Send)) -> Result<()> {
    let mut handles = Vec::new();
    let spawn = |thread: rayon::ThreadBuilder| {
        let monitor = Arc::clone(monitor);
        let work = move || {
            attach(&monitor);
            thread.run();
        };
        // A thread that waits takes other work meanwhile, so calls can nest deeply.
        handles.push(std::thread::Builder::new().stack_size(8 << 20).spawn(work)?);
        Ok(())
    };
    let result = run_here(|| {
        memory::check_headroom();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.max(1)).spawn_handler(spawn);
        pool.build().map(|pool| pool.install(job)).map_err(|_| Error::NoThreads)
    });
    handles.into_iter().for_each(|handle| drop(handle.join()));
    result
}

/// Runs `job` on the calling thread alone, where it cannot be interrupted.
pub fn run_here<T>(job: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|payload| Err(cause(payload)))
}

fn cause(payload: Box<dyn Any + Send>) -> Error {
    if let Some(error) = payload.downcast_ref::<Error>() {
        return error.clone();
    }
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
    Error::Internal(text.unwrap_or("unknown cause").to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::parallel;

    #[test]
    fn a_stop_request_ends_parallel_work() {
        let monitor = Arc::new(Monitor::default());
        monitor.stop();
        let result = run(2, &monitor, || Ok(parallel::map(100, |i| i)));
        assert_eq!(result, Err(Error::Interrupted));
    }

    #[test]
    fn an_impossible_allocation_is_an_error() {
        let result = run(2, &Arc::default(), || {
            Ok(std::hint::black_box(memory::zeros::<f64>(1 << 58)).len())
        });
        assert_eq!(result, Err(Error::OutOfMemory { bytes: 1 << 61 }));
    }
}
