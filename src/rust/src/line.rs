//! How workers put questions to R's thread.
//!
//! R's thread waits on a lock made for the call, and not on a channel. A channel would park it, and
//! on macOS a thread parks on a semaphore of its own that does not survive a fork.

use dsurv_core::runtime;
use dsurv_core::Error;
use std::collections::VecDeque;
use std::sync::mpsc::{channel, Sender};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub struct Line<Q, A> {
    state: Mutex<State<Q, A>>,
    changed: Condvar,
}

struct State<Q, A> {
    questions: VecDeque<(Q, Sender<A>)>,
    is_closed: bool,
}

pub enum Heard<Q, A> {
    Question(Q, Sender<A>),
    Nothing,
    Closed,
}

/// Closes the line when it is dropped, however the work ends.
pub struct Closer<'a, Q, A>(&'a Line<Q, A>);

impl<Q, A> Line<Q, A> {
    pub fn new() -> Line<Q, A> {
        let state = Mutex::new(State { questions: VecDeque::new(), is_closed: false });
        Line { state, changed: Condvar::new() }
    }

    fn state(&self) -> MutexGuard<'_, State<Q, A>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn closer(&self) -> Closer<'_, Q, A> {
        Closer(self)
    }

    /// Waits for the answer, and ends the job if none will come.
    pub fn ask(&self, question: Q) -> A {
        let (sender, receiver) = channel();
        self.post(question, sender);
        receiver.recv().unwrap_or_else(|_| runtime::abandon(Error::Interrupted))
    }

    fn post(&self, question: Q, asker: Sender<A>) {
        let mut state = self.state();
        if !state.is_closed {
            state.questions.push_back((question, asker));
            self.changed.notify_one();
        }
    }

    pub fn listen(&self, patience: Duration) -> Heard<Q, A> {
        let is_quiet = |state: &mut State<Q, A>| state.questions.is_empty() && !state.is_closed;
        let waited = self.changed.wait_timeout_while(self.state(), patience, is_quiet);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        match state.questions.pop_front() {
            Some((question, asker)) => Heard::Question(question, asker),
            None if state.is_closed => Heard::Closed,
            None => Heard::Nothing,
        }
    }
}

impl<Q, A> Drop for Closer<'_, Q, A> {
    fn drop(&mut self) {
        let mut state = self.0.state();
        state.is_closed = true;
        state.questions.clear();
        self.0.changed.notify_one();
    }
}
