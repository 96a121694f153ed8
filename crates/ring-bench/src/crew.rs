//! One task on several threads at once.

use std::sync::Barrier;
use std::time::Duration;

use crate::contention::Meter;
use crate::{Error, Ours, Stripe, Task};

/// Coders, each with buffers of its own.
pub(crate) struct Crew {
    members: Vec<(Ours, Option<Stripe>)>,
}

impl Crew {
    pub(crate) fn new(
        threads: usize,
        coder: impl Fn() -> Result<Ours, Error>,
    ) -> Result<Self, Error> {
        Ok(Self {
            members: (0..threads).map(|_| Ok((coder()?, None))).collect::<Result<_, Error>>()?,
        })
    }

    /// Their total GB/s over one `sample`, which they start together. At its first use, each makes its
    /// own `stripe`, so that the memory is near its CPU.
    pub(crate) fn speed(
        &mut self,
        (task, is_checked): (&Task, bool),
        stripe: impl Fn() -> Stripe + Sync,
        sample: Duration,
        meter: &Meter,
    ) -> Result<f64, Error> {
        let (threads, barrier) = (self.members.len(), Barrier::new(self.members.len()));
        let work = |(coder, own): &mut (Ours, Option<Stripe>)| {
            task.around(coder, own.get_or_insert_with(&stripe), is_checked, |coder, stripe| {
                barrier.wait();
                meter.watch(threads, || task.speed(coder, stripe, sample))
            })
        };
        std::thread::scope(|scope| {
            let workers: Vec<_> =
                self.members.iter_mut().map(|it| scope.spawn(|| work(it))).collect();
            workers.into_iter().map(|worker| worker.join().expect("a worker panicked")).sum()
        })
    }
}
