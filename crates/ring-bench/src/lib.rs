//! The measurements behind `ringcodec bench` and the side-by-side benchmarks.
//!
//! This crate is internal: only the tool's flags and JSON are stable.
#![doc(hidden)]

mod coder;
mod contention;
mod cpu;
mod crew;
mod plot;
mod race;
mod ranking;
pub mod report;
mod results;
mod score;
mod stripe;
mod suite;

pub use coder::{Coder, Ours, Task, XorLoop};
pub use contention::Contention;
pub use cpu::Cpu;
pub use plot::{plot, plot_ranking};
pub use race::{Effort, Summary, race, time};
pub use ranking::{Basis, Place, Ranking};
pub use results::{Measurement, Results, TaskKind, binary_size, parse_code};
pub use score::{Score, ScoredTask};
pub use stripe::{Placement, Shard, Stripe};
pub use suite::Suite;

/// Why a measurement failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Error {
    #[error(transparent)]
    Codec(#[from] ring_codec::Error),
    #[error("{coder} computed wrong bytes, so its speed means nothing")]
    WrongBytes { coder: String },
    #[error(
        "{code} with {shard_bytes}-byte shards is out of range: all shards together may take from 1 byte each to {limit} bytes"
    )]
    Size { code: String, shard_bytes: usize, limit: usize },
    #[error("not a saved benchmark run: {0}")]
    NotResults(String),
    #[error("the saved run has version {found}, and this release reads version {known}")]
    Version { found: u64, known: u64 },
    #[error("cannot draw the plot: {0}")]
    Plot(String),
}
