//! A finished run, as `ringcodec bench --json` stores it. Fields may be added, never changed.

use serde::{Deserialize, Serialize};

use crate::{Contention, Cpu, Error, Score, Summary};

pub(crate) const VERSION: u64 = 1;
/// What a saved run calls the XOR loop.
pub(crate) const XOR_LOOP: &str = "limit";

/// One run of the suite. An older release's has none of the optional fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    /// The version of this structure.
    pub version: u64,
    /// The release that measured.
    pub ringcodec: String,
    /// What its user calls it.
    pub label: Option<String>,
    /// When it began, in RFC 3339.
    pub date: Option<String>,
    /// The compiler that built the tool, and whether that was a debug build.
    pub compiler: Option<String>,
    /// The operating system's kernel and the architecture.
    pub kernel: Option<String>,
    /// The figures to quote.
    pub score: Option<Score>,
    /// Whether it did not have its CPUs.
    pub contended: Option<bool>,
    /// The evidence for that.
    pub contention: Option<Contention>,
    /// The machine.
    pub cpu: Cpu,
    /// Speeds on one thread, with all back ends and the XOR loop taking turns.
    pub measurements: Vec<Measurement>,
    /// Total speeds of several threads, each with buffers of its own.
    pub scaling: Vec<Measurement>,
    /// Speeds on one thread at many more sizes, with the first lane.
    #[serde(default)]
    pub sweep: Vec<Measurement>,
    /// What was left out, and why.
    pub skipped: Vec<String>,
}

/// What was timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TaskKind {
    /// Computing all parity.
    Encode,
    /// Rebuilding as many data shards as the code allows.
    Rebuild,
}

impl TaskKind {
    /// Both kinds.
    pub const ALL: [Self; 2] = [Self::Encode, Self::Rebuild];

    /// The label in tables.
    pub fn name(self) -> &'static str {
        if self == Self::Encode { "encode" } else { "rebuild" }
    }
}

/// One speed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    /// Such as `10+4`.
    pub code: String,
    /// What was timed.
    pub task: TaskKind,
    /// A back end, or `limit` for the XOR loop.
    pub backend: String,
    /// The lane, which the XOR loop has none of.
    pub lane_bits: Option<u32>,
    /// `L1`, `L2`, `L3`, `memory`, or a shard size that the user chose.
    pub level: String,
    /// The size of one shard.
    pub shard_bytes: usize,
    /// The size of all shards of one thread.
    pub working_set_bytes: usize,
    /// The number of threads.
    pub threads: usize,
    /// 10⁹ bytes of data shards per second.
    pub gb_per_second: Summary,
    /// The slowest and the fastest sample.
    pub extremes: Option<[f64; 2]>,
}

impl Measurement {
    /// The back end, as people see it.
    pub(crate) fn coder(&self) -> &str {
        if self.backend == XOR_LOOP { "XOR loop" } else { &self.backend }
    }

    /// A saved run may hold any numbers.
    pub(crate) fn is_plausible(&self) -> bool {
        (1e-9..1e9).contains(&self.gb_per_second.median)
    }

    /// Whether `other` timed the same thing, perhaps on a CPU with other cache sizes.
    pub fn corresponds_to(&self, other: &Self) -> bool {
        (&self.code, self.task, &self.backend, self.lane_bits, &self.level, self.threads)
            == (
                &other.code,
                other.task,
                &other.backend,
                other.lane_bits,
                &other.level,
                other.threads,
            )
    }
}

impl Results {
    /// Its label, or else its CPU.
    pub(crate) fn name(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.cpu.name)
    }

    /// The scaling, without the counts of threads that the machine could not run at once.
    pub(crate) fn true_scaling(&self) -> impl Iterator<Item = &Measurement> {
        self.scaling
            .iter()
            .filter(|point| point.threads <= self.cpu.threads && point.is_plausible())
    }

    /// The back end and lane that stand for the run: its last, which by default is the fastest, with its first lane.
    pub(crate) fn leader(&self) -> Option<(&str, Option<u32>)> {
        let mut codecs = self.measurements.iter().filter(|point| point.lane_bits.is_some());
        let first = codecs.next()?;
        let same_race = codecs.take_while(|it| (it.task, &it.level) == (first.task, &first.level));
        Some((&same_race.last().unwrap_or(first).backend, first.lane_bits))
    }

    /// Those of the `measurements` that are of the [`leader`](Self::leader).
    pub(crate) fn leading(&self) -> impl Iterator<Item = &Measurement> {
        let leader = self.leader();
        let leads = move |it: &&Measurement| {
            Some((&*it.backend, it.lane_bits)) == leader && it.is_plausible()
        };
        self.measurements.iter().filter(leads)
    }

    /// Reads a saved run.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let unreadable = |error: serde_json::Error| {
            Error::NotResults(error.to_string().escape_debug().collect())
        };
        let value: serde_json::Value = serde_json::from_str(text).map_err(unreadable)?;
        match value["version"].as_u64() {
            Some(found) if found != VERSION => Err(Error::Version { found, known: VERSION }),
            _ => serde_json::from_value(value).map_err(unreadable),
        }
    }
}

/// The numbers of data and parity shards in a text such as `10+4`.
pub fn parse_code(text: &str) -> Result<(usize, usize), &'static str> {
    let parse = |(k, r): (&str, &str)| k.trim().parse().ok().zip(r.trim().parse().ok());
    text.split_once('+').and_then(parse).ok_or("expected K+R, such as 10+4")
}

/// A size in binary units, to about three digits.
pub fn binary_size(bytes: usize) -> String {
    let (unit, name) = [(1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")]
        .into_iter()
        .find(|&(unit, _)| {
            bytes >= unit && (bytes >= 10 * unit || bytes.is_multiple_of(unit) || unit > 1 << 10)
        })
        .unwrap_or((1, "B"));
    let decimals = usize::from(bytes < 10 * unit && !bytes.is_multiple_of(unit));
    format!("{:.decimals$} {name}", bytes as f64 / unit as f64)
}
