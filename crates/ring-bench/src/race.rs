//! Interleaved timing with checked outputs.

use std::fmt;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::{Coder, Error, Stripe, Task};

/// How long to measure.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// How many samples each contestant gets, in turn with the others.
    pub rounds: usize,
    /// The least length of a sample.
    pub sample: Duration,
}

/// The median of some samples, with their first and third quartiles or else their extremes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "explained above")]
pub struct Summary {
    pub median: f64,
    pub low: f64,
    pub high: f64,
}

impl Summary {
    /// Summarises at least one sample.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted: Vec<f64> = samples.into_iter().collect();
        sorted.sort_by(f64::total_cmp);
        let quantile = |q: f64| {
            let at = q * (sorted.len() - 1) as f64;
            sorted[at as usize] * (1.0 - at.fract()) + sorted[at.ceil() as usize] * at.fract()
        };
        Self { median: quantile(0.5), low: quantile(0.25), high: quantile(0.75) }
    }

    /// The same with the least and the greatest sample.
    pub(crate) fn of_range(samples: &[f64]) -> Self {
        let all = || samples.iter().copied();
        Self {
            low: all().fold(f64::MAX, f64::min),
            high: all().fold(0.0, f64::max),
            ..Self::of(all())
        }
    }

    /// Summarises the ratios of samples that were taken in the same round.
    pub fn of_ratios(ours: &[f64], theirs: &[f64]) -> Self {
        Self::of(ours.iter().zip(theirs).map(|(ours, theirs)| ours / theirs))
    }

    /// Half the distance between the quartiles, as a percentage of the median.
    pub fn spread_percent(&self) -> f64 {
        50.0 * (self.high - self.low) / self.median
    }
}

/// As a ratio in a table: `1.42 ±4%`.
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2} ±{:.0}%", self.median, self.spread_percent())
    }
}

/// Seconds per call of `work` over at least `sample`, after one call to warm the caches.
pub fn time(sample: Duration, mut work: impl FnMut()) -> f64 {
    work();
    let (start, mut calls) = (Instant::now(), 0u64);
    loop {
        // Growing batches keep the clock's own cost out of short calls.
        let batch = 1 + calls / 4;
        (0..batch).for_each(|_| work());
        calls += batch;
        let elapsed = start.elapsed();
        if elapsed >= sample {
            return elapsed.as_secs_f64() / calls as f64;
        }
    }
}

/// For each coder, its speed in each round in GB/s of data shards. All use the same buffers. The
/// last round starts from spoilt outputs and is checked.
pub fn race(
    coders: &mut [Box<dyn Coder>],
    stripe: &mut Stripe,
    task: &Task,
    effort: Effort,
) -> Result<Vec<Vec<f64>>, Error> {
    let mut speeds = vec![Vec::new(); coders.len()];
    for round in 1..=effort.rounds {
        let samples = take_turns(coders, stripe, (task, round == effort.rounds), effort.sample)?;
        speeds.iter_mut().zip(samples).for_each(|(speeds, sample)| speeds.push(sample));
    }
    Ok(speeds)
}

/// One round of a [`race`].
pub(crate) fn take_turns(
    coders: &mut [Box<dyn Coder>],
    stripe: &mut Stripe,
    (task, is_checked): (&Task, bool),
    sample: Duration,
) -> Result<Vec<f64>, Error> {
    let turn = |coder: &mut Box<dyn Coder>| {
        task.around(coder.as_mut(), stripe, is_checked, |coder, stripe| {
            task.speed(coder, stripe, sample)
        })
    };
    coders.iter_mut().map(turn).collect()
}

impl Task {
    /// Rebuilding as many data shards as the code allows, spread evenly.
    pub fn rebuild_most_data(k: usize, r: usize) -> Self {
        Self::Rebuild((0..r.min(k)).map(|n| n * k / r.min(k)).collect())
    }

    /// Does the untimed part. With `spoil`, the outputs are left wrong, so that a check can fail.
    pub fn prepare(&self, coder: &mut dyn Coder, stripe: &mut Stripe, spoil: bool) {
        match self {
            Self::Encode => stripe.spoil((stripe.data..stripe.shards.len()).filter(|_| spoil)),
            Self::Rebuild(lost) => {
                coder.encode(stripe);
                coder.deliver(stripe);
                coder.plan(stripe, lost);
                stripe.spoil(lost.iter().copied().filter(|_| spoil));
            }
        }
    }

    /// Prepares, lets `measure` find a speed, and then perhaps checks what that wrote.
    pub(crate) fn around(
        &self,
        coder: &mut dyn Coder,
        stripe: &mut Stripe,
        is_checked: bool,
        measure: impl FnOnce(&mut dyn Coder, &mut Stripe) -> f64,
    ) -> Result<f64, Error> {
        self.prepare(coder, stripe, is_checked);
        let speed = measure(coder, stripe);
        if is_checked { self.check(coder, stripe).map(|()| speed) } else { Ok(speed) }
    }

    /// Does the timed part once.
    pub fn perform(&self, coder: &mut dyn Coder, stripe: &mut Stripe) {
        if matches!(self, Self::Encode) { coder.encode(stripe) } else { coder.rebuild(stripe) }
    }

    /// GB/s of data shards over one sample.
    pub(crate) fn speed(
        &self,
        coder: &mut dyn Coder,
        stripe: &mut Stripe,
        sample: Duration,
    ) -> f64 {
        (stripe.data * stripe.shard_bytes()) as f64
            / 1e9
            / time(sample, || self.perform(coder, stripe))
    }

    /// Fails unless the timed part gave the right bytes.
    pub fn check(&self, coder: &mut dyn Coder, stripe: &mut Stripe) -> Result<(), Error> {
        coder.deliver(stripe);
        if coder.check(stripe, self) {
            Ok(())
        } else {
            Err(Error::WrongBytes { coder: coder.name() })
        }
    }
}
