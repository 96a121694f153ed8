//! A finished run, as `ringcodec bench --json` stores it. Fields may be added, never changed.

use serde::{Deserialize, Serialize};

use crate::{Cpu, Error, Summary};

pub(crate) const VERSION: u64 = 1;

/// One run of the suite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    /// The version of this structure.
    pub version: u64,
    /// The release that measured.
    pub ringcodec: String,
    /// The machine.
    pub cpu: Cpu,
    /// Speeds on one thread, with all back ends and the limit taking turns.
    pub measurements: Vec<Measurement>,
    /// Total speeds of several threads, each with buffers of its own.
    pub scaling: Vec<Measurement>,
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
    /// A back end, or `limit`.
    pub backend: String,
    /// The lane, which the limit has none of.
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
}

impl Measurement {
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
