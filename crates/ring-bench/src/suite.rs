//! Which measurements `ringcodec bench` makes.

use std::time::{Duration, SystemTime};

use ring_codec::{Backend, Codec, Lane};

use crate::contention::Meter;
use crate::crew::Crew;
use crate::race::take_turns;
use crate::results::{VERSION, XOR_LOOP};
use crate::score::Scoring;
use crate::{
    Coder, Cpu, Error, Measurement, Ours, Placement, Results, Stripe, Summary, Task, TaskKind,
    XorLoop,
};

/// The most memory that the shards of all threads may take.
const MAX_WORKING_SET: usize = 1 << 31;
/// Unless it is asked for, the scalar reference runs only on less than this.
const SCALAR_WORKING_SET: usize = 1 << 20;
/// The score's range should cover the next run's, so it takes more rounds than the rest.
const SCORE_ROUNDS: usize = 4;

/// The choices of a run. An empty list means the default.
#[derive(Clone, Debug)]
pub struct Suite {
    /// Data and parity shard counts.
    pub codes: Vec<(usize, usize)>,
    /// Shard sizes. The default is one for each level of the memory hierarchy.
    pub sizes: Vec<usize>,
    /// The default is all that the CPU has.
    pub backends: Vec<Backend>,
    /// The default is all four.
    pub lanes: Vec<Lane>,
    /// Thread counts. The default is powers of two, and then all CPUs.
    pub threads: Vec<usize>,
    /// Samples for each figure.
    pub rounds: usize,
    /// Whether to measure the score.
    pub has_score: bool,
    /// Whether to measure many more sizes, unless `sizes` are given.
    pub has_sweep: bool,
}

/// A back end and a lane, or `None` for the XOR loop.
type Variant = Option<(Backend, Lane)>;

/// One race, or one thread count.
#[derive(Clone, Debug)]
struct Job {
    code: (usize, usize),
    level: String,
    shard_bytes: usize,
    task: TaskKind,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Race,
    Sweep,
    Scale { threads: usize },
}

impl Suite {
    /// Measures, calling `progress` with the steps done and their total.
    pub fn run(&self, mut progress: impl FnMut(usize, usize)) -> Result<Results, Error> {
        let cpu = Cpu::detect();
        let jobs = self.jobs(&cpu)?;
        let build = if cfg!(debug_assertions) { ", debug build" } else { "" };
        let mut results = Results {
            version: VERSION,
            ringcodec: env!("CARGO_PKG_VERSION").into(),
            label: None,
            date: Some(
                humantime::format_rfc3339_seconds(SystemTime::now().max(SystemTime::UNIX_EPOCH))
                    .to_string(),
            ),
            compiler: Some(format!("{}{build}", env!("COMPILER"))),
            kernel: Some(kernel()),
            score: None,
            contended: None,
            contention: None,
            measurements: Vec::new(),
            scaling: Vec::new(),
            sweep: Vec::new(),
            skipped: self.skipped(&cpu),
            cpu,
        };
        let mut scoring = self.has_score.then(|| Scoring::new(results.cpu.threads)).transpose()?;
        let steps = self.rounds.saturating_mul(jobs.len() + SCORE_ROUNDS);
        let (meter, mut done) = (Meter::start(), 0);
        let mut step = || {
            done += 1;
            progress(done, steps);
        };
        // A shared host changes speed over seconds, so each figure's samples span the whole run.
        let mut samples = vec![Vec::new(); jobs.len()];
        for is_last in (1..=self.rounds).map(|round| round == self.rounds) {
            for n in 1..=SCORE_ROUNDS {
                scoring
                    .iter_mut()
                    .try_for_each(|it| it.round(is_last && n == SCORE_ROUNDS, &meter))?;
                step();
            }
            for (job, samples) in jobs.iter().zip(&mut samples) {
                samples.push(self.sample(job, is_last, &meter)?);
                step();
            }
        }
        results.score = scoring.map(Scoring::finish);
        for (job, samples) in jobs.iter().zip(samples) {
            let list = match job.kind {
                Kind::Race => &mut results.measurements,
                Kind::Sweep => &mut results.sweep,
                Kind::Scale { .. } => &mut results.scaling,
            };
            for (n, variant) in self.variants(job).into_iter().enumerate() {
                list.push(job.measurement(
                    variant,
                    &samples.iter().map(|round| round[n]).collect::<Vec<_>>(),
                ));
            }
        }
        let contention = meter.finish();
        Ok(Results {
            contended: Some(!contention.signs().is_empty()),
            contention: Some(contention),
            ..results
        })
    }

    fn skipped(&self, cpu: &Cpu) -> Vec<String> {
        let reason = |backend: &Backend| match backend {
            Backend::Scalar => {
                Some("scalar on working sets over 1 MiB: too slow unless asked for".into())
            }
            _ => (!backend.is_available()).then(|| format!("{backend}: this CPU lacks it")),
        };
        let excess = self.threads.iter().filter(|&&threads| threads > cpu.threads);
        let excess = excess
            .map(|threads| format!("{threads} threads: only {} can run at once", cpu.threads));
        Backend::ALL
            .iter()
            .filter(|_| self.backends.is_empty())
            .filter_map(reason)
            .chain(excess)
            .collect()
    }

    fn jobs(&self, cpu: &Cpu) -> Result<Vec<Job>, Error> {
        let all_cpus = (0..).map(|n| 1 << n).take_while(|&n| n < cpu.threads).chain([cpu.threads]);
        let mut counts: Vec<usize> =
            if self.threads.is_empty() { all_cpus.collect() } else { self.threads.clone() };
        counts.retain(|&threads| threads <= cpu.threads);
        let mut jobs = Vec::new();
        for &code in &self.codes {
            let codec = Codec::new(code.0, code.1)?;
            self.backends
                .iter()
                .try_for_each(|&backend| Codec::builder(1, 1).backend(backend).build().map(drop))?;
            let mut add = |kind, level: &str, shard_bytes| {
                let job = |task| Job { code, level: level.into(), shard_bytes, task, kind };
                jobs.extend(TaskKind::ALL.map(job));
            };
            for (level, shard_bytes) in self.levels(cpu, &codec) {
                add(Kind::Race, &level, shard_bytes);
                for &threads in counts.iter().filter(|_| !matches!(&*level, "L1" | "L3")) {
                    // Memory is shared, so the threads split it; each core has its own L2.
                    let share = if level == "memory" { threads } else { 1 };
                    add(Kind::Scale { threads }, &level, shard_bytes.div_ceil(share));
                }
            }
            if self.has_sweep && self.sizes.is_empty() {
                // From 16 KiB to 256 MiB: two steps to each doubling, and one where they take long.
                let sets = (14..26).flat_map(|n| [2 << n >> 1, 3 << n >> 1]).chain([
                    1 << 26,
                    1 << 27,
                    1 << 28,
                ]);
                let mut sizes: Vec<usize> = sets.map(|set| shard_bytes(&codec, set)).collect();
                sizes.dedup();
                sizes.into_iter().for_each(|size| add(Kind::Sweep, &format!("{size} B"), size));
            }
        }
        let fits = |job: &&Job| {
            (1..=MAX_WORKING_SET).contains(&job.working_set().saturating_mul(job.threads()))
        };
        match jobs.iter().find(|job| !fits(job)) {
            Some(job) => Err(Error::Size {
                code: job.code_name(),
                shard_bytes: job.shard_bytes,
                limit: MAX_WORKING_SET,
            }),
            None => Ok(jobs),
        }
    }

    /// Sizes well inside each cache, with usual sizes standing in for unknown ones.
    fn levels(&self, cpu: &Cpu, codec: &Codec) -> Vec<(String, usize)> {
        if !self.sizes.is_empty() {
            return self.sizes.iter().map(|&size| (format!("{size} B"), size)).collect();
        }
        let [l1, l2, l3] = cpu.cache_bytes;
        let (l1, l2) = (l1.unwrap_or(32 << 10), l2.unwrap_or(1 << 20));
        let memory = (4 * l3.unwrap_or(0)).clamp(128 << 20, 384 << 20);
        let in_l3 = l3.map(|l3| ("L3", (l3 / 2).min(6 * l2)));
        let sets =
            [Some(("L1", l1 * 3 / 5)), Some(("L2", l2 / 2)), in_l3, Some(("memory", memory))];
        sets.into_iter()
            .flatten()
            .map(|(level, set)| (level.into(), shard_bytes(codec, set)))
            .collect()
    }

    /// The contestants of a job. Several threads run the last back end with the first lane.
    fn variants(&self, job: &Job) -> Vec<Variant> {
        let has_scalar = job.kind == Kind::Race && job.working_set() <= SCALAR_WORKING_SET;
        let backends = if self.backends.is_empty() {
            Backend::available().filter(|&it| has_scalar || it != Backend::Scalar).collect()
        } else {
            self.backends.clone()
        };
        let lanes = if self.lanes.is_empty() { &Lane::ALL[..] } else { &self.lanes };
        let lanes = if job.kind == Kind::Race { lanes } else { &lanes[..1] };
        let codecs =
            backends.into_iter().flat_map(|it| lanes.iter().map(move |&lane| Some((it, lane))));
        match job.kind {
            Kind::Scale { .. } => codecs.last().into_iter().collect(),
            _ => [None].into_iter().chain(codecs).collect(),
        }
    }

    /// One speed of each of those.
    fn sample(&self, job: &Job, is_checked: bool, meter: &Meter) -> Result<Vec<f64>, Error> {
        let (variants, task) = (self.variants(job), (&job.task(), is_checked));
        if let (Kind::Scale { threads }, &[Some(variant)]) = (job.kind, &variants[..]) {
            let mut crew = Crew::new(threads, || job.coder(variant))?;
            return Ok(vec![crew.speed(
                task,
                || job.stripe(),
                Duration::from_millis(40),
                meter,
            )?]);
        }
        let coder = |variant: Variant| -> Result<Box<dyn Coder>, Error> {
            Ok(match variant {
                None => Box::new(XorLoop::default()),
                Some(variant) => Box::new(job.coder(variant)?),
            })
        };
        let mut coders = variants.into_iter().map(coder).collect::<Result<Vec<_>, _>>()?;
        let stripe = &mut job.stripe();
        meter.watch(1, || take_turns(&mut coders, stripe, task, Duration::from_millis(4)))
    }
}

/// Whole blocks, of which all shards together take about `working_set`.
fn shard_bytes(codec: &Codec, working_set: usize) -> usize {
    (working_set / codec.total_shards() / codec.block_bytes()).max(1) * codec.block_bytes()
}

fn kernel() -> String {
    #[cfg(unix)]
    let system = {
        let names = rustix::system::uname();
        format!("{} {}", names.sysname().to_string_lossy(), names.release().to_string_lossy())
    };
    #[cfg(not(unix))]
    let system = std::env::consts::OS;
    format!("{system} {}", std::env::consts::ARCH)
}

impl Job {
    fn threads(&self) -> usize {
        if let Kind::Scale { threads } = self.kind { threads } else { 1 }
    }

    fn code_name(&self) -> String {
        format!("{}+{}", self.code.0, self.code.1)
    }

    fn working_set(&self) -> usize {
        self.shard_bytes.saturating_mul(self.code.0 + self.code.1)
    }

    fn stripe(&self) -> Stripe {
        Stripe::new(self.code.0, self.code.1, self.shard_bytes, Placement::Packed)
    }

    fn task(&self) -> Task {
        if self.task == TaskKind::Encode {
            Task::Encode
        } else {
            Task::rebuild_most_data(self.code.0, self.code.1)
        }
    }

    fn coder(&self, (backend, lane): (Backend, Lane)) -> Result<Ours, Error> {
        Ours::new(
            backend.name(),
            Codec::builder(self.code.0, self.code.1).backend(backend).lane(lane),
        )
    }

    fn measurement(&self, variant: Variant, samples: &[f64]) -> Measurement {
        let extremes = Summary::of_range(samples);
        Measurement {
            code: self.code_name(),
            task: self.task,
            backend: variant.map_or(XOR_LOOP, |(backend, _)| backend.name()).into(),
            lane_bits: variant.map(|(_, lane)| lane.bits()),
            level: self.level.clone(),
            shard_bytes: self.shard_bytes,
            working_set_bytes: self.working_set(),
            threads: self.threads(),
            gb_per_second: Summary::of(samples.iter().copied()),
            extremes: Some([extremes.low, extremes.high]),
        }
    }
}
