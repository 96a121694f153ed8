//! Which measurements `ringcodec bench` makes.

use std::sync::Barrier;
use std::time::Duration;

use ring_codec::{Backend, Codec, Lane};

use crate::results::VERSION;
use crate::{
    Coder, Cpu, Effort, Error, Limit, Measurement, Ours, Placement, Results, Stripe, Summary, Task,
    TaskKind,
};

/// The most memory that the shards of all threads may take.
const MAX_WORKING_SET: usize = 1 << 31;
/// Unless it is asked for, the scalar reference runs only on less than this.
const SCALAR_WORKING_SET: usize = 1 << 20;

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
}

/// One race, or one thread count.
#[derive(Clone, Debug)]
struct Job {
    code: (usize, usize),
    level: String,
    shard_bytes: usize,
    task: TaskKind,
    threads: Option<usize>,
}

impl Suite {
    /// Measures, calling `progress` with the jobs done and their total.
    pub fn run(&self, mut progress: impl FnMut(usize, usize)) -> Result<Results, Error> {
        let cpu = Cpu::detect();
        let jobs = self.jobs(&cpu)?;
        let (ringcodec, skipped) = (env!("CARGO_PKG_VERSION").into(), self.skipped());
        let mut results = Results {
            version: VERSION,
            ringcodec,
            cpu,
            measurements: Vec::new(),
            scaling: Vec::new(),
            skipped,
        };
        for (done, job) in jobs.iter().enumerate() {
            progress(done, jobs.len());
            match job.threads {
                None => results.measurements.extend(self.race(job)?),
                Some(threads) => results.scaling.push(self.scale(job, threads)?),
            }
        }
        Ok(results)
    }

    fn skipped(&self) -> Vec<String> {
        let reason = |backend: &Backend| match backend {
            Backend::Scalar => {
                Some("scalar on working sets over 1 MiB: too slow unless asked for".into())
            }
            _ => (!backend.is_available()).then(|| format!("{backend}: this CPU lacks it")),
        };
        Backend::ALL.iter().filter(|_| self.backends.is_empty()).filter_map(reason).collect()
    }

    fn jobs(&self, cpu: &Cpu) -> Result<Vec<Job>, Error> {
        let all_cpus = (0..).map(|n| 1 << n).take_while(|&n| n < cpu.threads).chain([cpu.threads]);
        let counts: Vec<usize> =
            if self.threads.is_empty() { all_cpus.collect() } else { self.threads.clone() };
        let mut jobs = Vec::new();
        for &code in &self.codes {
            let codec = Codec::new(code.0, code.1)?;
            self.backends
                .iter()
                .try_for_each(|&backend| Codec::builder(1, 1).backend(backend).build().map(drop))?;
            for (level, shard_bytes) in self.levels(cpu, &codec) {
                let job = |task, threads, shard_bytes| Job {
                    code,
                    level: level.clone(),
                    shard_bytes,
                    task,
                    threads,
                };
                jobs.extend(TaskKind::ALL.map(|task| job(task, None, shard_bytes)));
                for &threads in counts.iter().filter(|_| !matches!(&*level, "L1" | "L3")) {
                    // Memory is shared, so the threads split it; each core has its own L2.
                    let shard_bytes =
                        if level == "memory" { shard_bytes.div_ceil(threads) } else { shard_bytes };
                    jobs.extend(TaskKind::ALL.map(|task| job(task, Some(threads), shard_bytes)));
                }
            }
        }
        let fits = |job: &&Job| {
            (1..=MAX_WORKING_SET)
                .contains(&job.working_set().saturating_mul(job.threads.unwrap_or(1)))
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
        let shard = |set: usize| {
            (set / codec.total_shards() / codec.block_bytes()).max(1) * codec.block_bytes()
        };
        sets.into_iter().flatten().map(|(level, set)| (level.into(), shard(set))).collect()
    }

    fn variants(&self, job: &Job) -> Vec<(Backend, Lane)> {
        let quick = |backend: &Backend| {
            *backend != Backend::Scalar || job.working_set() <= SCALAR_WORKING_SET
        };
        let backends = if self.backends.is_empty() {
            Backend::available().filter(quick).collect()
        } else {
            self.backends.clone()
        };
        let lanes = if self.lanes.is_empty() { &Lane::ALL[..] } else { &self.lanes };
        backends
            .into_iter()
            .flat_map(|backend| lanes.iter().map(move |&lane| (backend, lane)))
            .collect()
    }

    fn race(&self, job: &Job) -> Result<Vec<Measurement>, Error> {
        let variants = self.variants(job);
        let mut coders: Vec<Box<dyn Coder>> = vec![Box::new(Limit::default())];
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

    /// Runs the last back end with the first lane. The threads start each round together.
    fn scale(&self, job: &Job, threads: usize) -> Result<Measurement, Error> {
        let variants = self.variants(job);
        let variant = (variants[variants.len() - 1].0, variants[0].1);
        let (barrier, task) = (Barrier::new(threads), job.task());
        let coders = (0..threads).map(|_| job.coder(variant)).collect::<Result<Vec<_>, _>>()?;
        let work = |mut coder: Ours| {
            let stripe = &mut job.stripe();
            task.prepare(&mut coder, stripe, true);
            let round = |_| {
                barrier.wait();
                task.speed(&mut coder, stripe, Duration::from_millis(40))
            };
            let speeds: Vec<f64> = (0..self.rounds).map(round).collect();
            task.check(&mut coder, stripe).map(|()| speeds)
        };
        let speeds = std::thread::scope(|scope| {
            let workers: Vec<_> =
                coders.into_iter().map(|coder| scope.spawn(|| work(coder))).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().expect("a worker panicked"))
                .collect::<Result<Vec<_>, _>>()
        })?;
        let totals = (0..self.rounds).map(|round| speeds.iter().map(|speeds| speeds[round]).sum());
        Ok(job.measurement(Some(variant), Summary::of(totals)))
    }
}

impl Job {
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
            backend: variant.map_or("limit", |(backend, _)| backend.name()).into(),
            lane_bits: variant.map(|(_, lane)| lane.bits()),
            level: self.level.clone(),
            shard_bytes: self.shard_bytes,
            working_set_bytes: self.working_set(),
            threads: self.threads.unwrap_or(1),
            gb_per_second,
        }
    }
}
