//! Threads that each take a whole stripe through every stage, which keeps it in one core's cache.
//! Stages that need the stripes in order make them take turns.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::Error;

/// Why a worker leaves early.
pub(crate) enum Stop {
    Failed(Error),
    /// Another worker has failed.
    Abandoned,
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

#[derive(Default)]
pub(crate) struct Pipeline {
    next_stripe: AtomicU64,
    abandoned: AtomicBool,
}

impl Pipeline {
    /// Runs `work` on this thread and on up to `workers - 1` others, and returns the first failure.
    pub(crate) fn run(
        workers: usize,
        work: impl Fn(&Self) -> Result<(), Stop> + Sync,
    ) -> Result<(), Error> {
        struct AbandonOnDrop<'a>(&'a Pipeline);

        impl Drop for AbandonOnDrop<'_> {
            fn drop(&mut self) {
                self.0.abandoned.store(true, Ordering::Relaxed);
            }
        }

        let (pipeline, failure) = (Self::default(), Mutex::new(None));
        let worker = || {
            // Also covers a panic in the caller's reader or writer.
            let guard = AbandonOnDrop(&pipeline);
            match work(&pipeline) {
                Ok(()) => std::mem::forget(guard),
                Err(Stop::Failed(error)) => _ = lock(&failure).get_or_insert(error),
                Err(Stop::Abandoned) => {}
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..workers {
                // Without another thread the work only takes longer.
                _ = std::thread::Builder::new().spawn_scoped(scope, worker);
            }
            worker();
        });
        lock(&failure).take().map_or(Ok(()), Err)
    }

    /// The number of the next stripe. Its taker must take a turn at every stage, or fail.
    pub(crate) fn take_stripe(&self) -> u64 {
        self.next_stripe.fetch_add(1, Ordering::Relaxed)
    }
}

/// A value that the stripes use one at a time, in order.
pub(crate) struct Stage<T> {
    state: Mutex<(u64, T)>,
    moved: Condvar,
}

impl<T> Stage<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { state: Mutex::new((0, value)), moved: Condvar::new() }
    }

    /// A failed step keeps its turn, so that no later stripe is written after a gap.
    pub(crate) fn turn<R>(
        &self,
        pipeline: &Pipeline,
        stripe: u64,
        step: impl FnOnce(&mut T) -> Result<R, Error>,
    ) -> Result<R, Stop> {
        let mut state = lock(&self.state);
        while state.0 != stripe {
            if pipeline.abandoned.load(Ordering::Relaxed) {
                return Err(Stop::Abandoned);
            }
            state = self
                .moved
                .wait_timeout(state, Duration::from_millis(20))
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        let result = step(&mut state.1)?;
        state.0 += 1;
        drop(state);
        self.moved.notify_all();
        Ok(result)
    }

    pub(crate) fn into_inner(self) -> T {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).1
    }
}

/// A panic already ends the whole run, so poisoning adds nothing.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
