//! Which measurements `ringcodec bench` makes.

use std::time::{Duration, SystemTime};

use ring_codec::{Backend, Codec, Lane};

use crate::contention::Meter;
use crate::crew::Crew;
use crate::results::{VERSION, XOR_LOOP};
use crate::{
    Coder, Cpu, Effort, Error, Measurement, Ours, Placement, Results, Score, Stripe, Summary, Task,
    TaskKind, XorLoop,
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
    /// Measures, calling `progress` with the jobs done and their total.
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
        let score_rounds = self.rounds.saturating_mul(SCORE_ROUNDS) * usize::from(self.has_score);
        let (meter, mut done) = (Meter::start(), 0);
        let mut step = || {
            done += 1;
            progress(done, score_rounds.saturating_add(jobs.len()));
        };
        if self.has_score {
            results.score =
                Some(Score::measure(results.cpu.threads, score_rounds, &meter, &mut step)?);
        }
        for job in &jobs {
            match job.kind {
                Kind::Race => results.measurements.extend(meter.watch(1, || self.race(job))?),
                Kind::Sweep => results.sweep.extend(meter.watch(1, || self.race(job))?),
                Kind::Scale { threads } => results.scaling.push(self.scale(job, threads, &meter)?),
            }
            step();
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

    fn variants(&self, job: &Job) -> Vec<(Backend, Lane)> {
        let quick = |backend: &Backend| {
            *backend != Backend::Scalar
                || (job.kind == Kind::Race && job.working_set() <= SCALAR_WORKING_SET)
        };
        let backends = if self.backends.is_empty() {
            Backend::available().filter(quick).collect()
        } else {
            self.backends.clone()
        };
        let lanes = if self.lanes.is_empty() { &Lane::ALL[..] } else { &self.lanes };
        let lanes = if job.kind == Kind::Race { lanes } else { &lanes[..1] };
        backends
            .into_iter()
            .flat_map(|backend| lanes.iter().map(move |&lane| (backend, lane)))
            .collect()
    }

    fn race(&self, job: &Job) -> Result<Vec<Measurement>, Error> {
        let variants = self.variants(job);
        let mut coders: Vec<Box<dyn Coder>> = vec![Box::new(XorLoop::default())];
        for &variant in &variants {
            coders.push(Box::new(job.coder(variant)?));
        }
        let effort = Effort { rounds: self.rounds, sample: Duration::from_millis(4) };
        let speeds = crate::race(&mut coders, &mut job.stripe(), &job.task(), effort)?;
        let variants = [None].into_iter().chain(variants.into_iter().map(Some));
        Ok(variants
            .zip(speeds)
            .map(|(variant, speeds)| job.measurement(variant, Summary::of(speeds)))
            .collect())
    }

    /// Runs the last back end with the first lane.
    fn scale(&self, job: &Job, threads: usize, meter: &Meter) -> Result<Measurement, Error> {
        let variants = self.variants(job);
        let variant = variants[variants.len() - 1];
        let effort = Effort { rounds: self.rounds, sample: Duration::from_millis(40) };
        let mut crew = Crew::new(threads, || job.coder(variant))?;
        let totals = crew.speeds((&job.task(), true), || job.stripe(), effort, meter)?;
        Ok(job.measurement(Some(variant), Summary::of(totals)))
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

    fn measurement(&self, variant: Option<(Backend, Lane)>, gb_per_second: Summary) -> Measurement {
        Measurement {
            code: self.code_name(),
            task: self.task,
            backend: variant.map_or(XOR_LOOP, |(backend, _)| backend.name()).into(),
            lane_bits: variant.map(|(_, lane)| lane.bits()),
            level: self.level.clone(),
            shard_bytes: self.shard_bytes,
            working_set_bytes: self.working_set(),
            threads: self.threads(),
            gb_per_second,
        }
    }
}
