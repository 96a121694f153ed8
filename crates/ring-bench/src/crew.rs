//! One task on several threads at once.

use std::sync::Barrier;

use crate::contention::Meter;
use crate::{Effort, Error, Ours, Stripe, Task};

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

    /// Their total GB/s in each round, which they start together. At its first use, each makes its own
    /// `stripe`, so that the memory is near its CPU.
    pub(crate) fn speeds(
        &mut self,
        (task, is_checked): (&Task, bool),
        stripe: impl Fn() -> Stripe + Sync,
        effort: Effort,
        meter: &Meter,
    ) -> Result<Vec<f64>, Error> {
        let (threads, barrier) = (self.members.len(), Barrier::new(self.members.len()));
        let work = |(coder, own): &mut (Ours, Option<Stripe>)| {
            let stripe = own.get_or_insert_with(&stripe);
            task.prepare(coder, stripe, is_checked);
            let round = |_| {
                barrier.wait();
                meter.watch(threads, || task.speed(coder, stripe, effort.sample))
            };
            let speeds: Vec<f64> = (0..effort.rounds).map(round).collect();
            if is_checked { task.check(coder, stripe).map(|()| speeds) } else { Ok(speeds) }
        };
        let speeds = std::thread::scope(|scope| {
            let workers: Vec<_> =
                self.members.iter_mut().map(|it| scope.spawn(|| work(it))).collect();
            let speeds =
                workers.into_iter().map(|worker| worker.join().expect("a worker panicked"));
            speeds.collect::<Result<Vec<_>, _>>()
        })?;
        Ok((0..effort.rounds).map(|round| speeds.iter().map(|own| own[round]).sum()).collect())
    }
}
