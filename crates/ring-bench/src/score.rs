//! The fixed workload behind the figures to quote. Any change to it needs a new [`WORKLOAD`].

use std::time::Duration;

use ring_codec::{Backend, Codec};
use serde::{Deserialize, Serialize};

use crate::contention::Meter;
use crate::crew::Crew;
use crate::{Error, Ours, Placement, Stripe, Summary, Task};

const WORKLOAD: u64 = 1;
const CODE: (usize, usize) = (10, 4);

/// A shard size, with the shards that are lost in each task. Where none is, the task is encoding.
type Load = (usize, &'static [&'static [usize]]);
const STORAGE: &[&[usize]] = &[&[], &[3], &[0, 2, 5, 7]];
/// 105 KiB in all, which fits every L2 cache, and packets.
const IN_CACHE: &[Load] = &[(7680, STORAGE), (1400, &[&[], &[1, 6]])];
/// 256 MiB in all.
const FROM_MEMORY: &[Load] = &[(19_200_000, STORAGE)];
const FIGURES: [&str; 3] = ["cache", "memory", "all_cores"];
const SAMPLE: Duration = Duration::from_millis(30);

/// Geometric means of GB/s. In each, `low` and `high` are the slowest and the fastest round.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    /// The version of the workload. Only scores of one version can be compared.
    pub workload: u64,
    /// The kernels that ran.
    pub backend: String,
    /// Of the next three.
    pub overall: Summary,
    /// One core, in its L2 cache.
    pub cache: Summary,
    /// One core, from memory.
    pub memory: Summary,
    /// The tasks of `cache` on every usable CPU, in total.
    pub all_cores: Summary,
    /// What those three are the means of.
    pub tasks: Vec<ScoredTask>,
}

/// One task of the workload.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScoredTask {
    /// `cache`, `memory` or `all_cores`.
    pub figure: String,
    /// Such as `10+4`.
    pub code: String,
    /// The size of one shard.
    pub shard_bytes: usize,
    /// The shards that are rebuilt. With none, the task is encoding.
    pub lost: Vec<usize>,
    /// The number of threads.
    pub threads: usize,
    /// 10⁹ bytes of data shards per second.
    pub gb_per_second: Summary,
}

impl Score {
    /// The names of [`figures`](Self::figures).
    pub const NAMES: [&str; 4] =
        ["Score", "One core in cache", "One core from memory", "All cores"];

    /// The overall figure, and its three parts.
    pub fn figures(&self) -> [Summary; 4] {
        [self.overall, self.cache, self.memory, self.all_cores]
    }
}

/// The samples of a score so far.
pub(crate) struct Scoring {
    parts: Vec<Part>,
}

impl Scoring {
    pub(crate) fn new(cpus: usize) -> Result<Self, Error> {
        let mut parts = Vec::new();
        for (figure, (loads, threads)) in
            FIGURES.into_iter().zip([(IN_CACHE, 1), (FROM_MEMORY, 1), (IN_CACHE, cpus)])
        {
            for &(shard_bytes, losses) in loads {
                let crew =
                    Crew::new(threads, || Ours::new("ringcodec", Codec::builder(CODE.0, CODE.1)))?;
                let samples = losses.iter().map(|&lost| (lost, Vec::new())).collect();
                parts.push(Part { figure, shard_bytes, threads, crew, samples });
            }
        }
        Ok(Self { parts })
    }

    /// Samples every task once.
    pub(crate) fn round(&mut self, is_checked: bool, meter: &Meter) -> Result<(), Error> {
        self.parts.iter_mut().try_for_each(|part| part.sample(is_checked, meter))
    }

    pub(crate) fn finish(self) -> Score {
        let rounds = 0..self.parts[0].samples[0].1.len();
        let means = FIGURES.map(|figure| {
            let tasks = || {
                self.parts
                    .iter()
                    .filter(|part| part.figure == figure)
                    .flat_map(|part| &part.samples)
            };
            rounds
                .clone()
                .map(|round| geometric_mean(tasks().map(|task| task.1[round])))
                .collect::<Vec<_>>()
        });
        let [cache, memory, all_cores] = means.each_ref().map(|means| Summary::of_range(means));
        let median = geometric_mean([cache, memory, all_cores].map(|it| it.median));
        let whole = rounds.map(|round| geometric_mean(means.iter().map(|it| it[round])));
        Score {
            workload: WORKLOAD,
            backend: Backend::best().name().into(),
            overall: Summary {
                median,
                ..Summary::of_range(&whole.chain([median]).collect::<Vec<_>>())
            },
            cache,
            memory,
            all_cores,
            tasks: self.parts.iter().flat_map(Part::tasks).collect(),
        }
    }
}

/// The tasks of a figure that share their buffers.
struct Part {
    figure: &'static str,
    shard_bytes: usize,
    threads: usize,
    crew: Crew,
    samples: Vec<(&'static [usize], Vec<f64>)>,
}

impl Part {
    fn sample(&mut self, is_checked: bool, meter: &Meter) -> Result<(), Error> {
        let stripe = || Stripe::new(CODE.0, CODE.1, self.shard_bytes, Placement::Packed);
        for (lost, speeds) in &mut self.samples {
            let task = if lost.is_empty() { Task::Encode } else { Task::Rebuild(lost.to_vec()) };
            speeds.push(self.crew.speed((&task, is_checked), stripe, SAMPLE, meter)?);
        }
        Ok(())
    }

    fn tasks(&self) -> impl Iterator<Item = ScoredTask> {
        self.samples.iter().map(|(lost, speeds)| ScoredTask {
            figure: self.figure.into(),
            code: format!("{}+{}", CODE.0, CODE.1),
            shard_bytes: self.shard_bytes,
            lost: lost.to_vec(),
            threads: self.threads,
            gb_per_second: Summary::of_range(speeds),
        })
    }
}

/// NaN for no numbers.
pub(crate) fn geometric_mean(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let (count, sum) =
        numbers.into_iter().fold((0.0, 0.0), |(count, sum), it| (count + 1.0, sum + it.ln()));
    f64::exp(sum / count)
}
