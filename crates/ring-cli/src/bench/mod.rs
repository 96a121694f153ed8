//! The `bench` command.

mod kernels;
mod table;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::Args;
use ring_bench::{Error, Results, Suite, parse_code};
use ring_codec::{Backend, Lane};
use ring_file::Shown;
use ring_file::files::NewFile;

use crate::console::{self, Console};
use crate::failure::{Failure, Status};

/// Measure this CPU: every back end and lane, from L1 to memory, beside the limit
#[derive(Args)]
#[command(after_help = "\
Lists are separated by commas. Every timed result is checked.

Examples:
  ringcodec bench
  ringcodec bench --codes 4+2,16+4 --sizes 4K,1M --backend avx2 --lanes 8
  ringcodec bench --json > before.json
  ringcodec bench --compare before.json --plot speed.svg")]
pub struct Bench {
    /// The codes, as K+R
    #[arg(long, alias = "code", value_delimiter = ',', default_value = "10+4", value_parser = parse_code)]
    codes: Vec<(usize, usize)>,
    /// Shard sizes, such as 1200 or 64K [default: one each for L1, L2, L3 and memory]
    #[arg(long, alias = "size", value_delimiter = ',', value_parser = size)]
    sizes: Vec<usize>,
    /// Back ends [default: all that this CPU has]
    #[arg(long, alias = "backends", value_delimiter = ',', value_name = "NAMES")]
    backend: Vec<Backend>,
    /// Lane widths in bits [default: 8,16,32,64]
    #[arg(long, alias = "lane", value_delimiter = ',', value_parser = lane)]
    lanes: Vec<Lane>,
    /// Thread counts for the scaling test [default: powers of two, and all CPUs]
    #[arg(long, value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Vec<u16>,
    /// Samples for each figure
    #[arg(long, default_value = "5", value_parser = crate::positive)]
    rounds: NonZeroUsize,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Set a run saved with --json beside this one
    #[arg(long, value_name = "FILE")]
    compare: Option<PathBuf>,
    /// Draw speed against working set
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Instead of measuring, list the steps of each code and the kernels that run them
    #[arg(long, conflicts_with_all = ["json", "compare", "plot"])]
    steps: bool,
    /// Replace an existing plot
    #[arg(short, long)]
    force: bool,
}

impl Bench {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        if self.steps {
            let choices = kernels::choices(&self.codes, &self.backend, &self.lanes)
                .map_err(Failure::usage)?;
            return console::print(|out| kernels::steps(out, &choices)).map(|()| Status::Done);
        }
        let saved = self.compare.as_deref().map(load).transpose()?;
        // Opened first, so that a bad path does not cost a whole run.
        let plot = self
            .plot
            .map(|path| NewFile::create(&path, crate::overwrite(self.force)))
            .transpose()?;
        if cfg!(debug_assertions) {
            console::complain(
                "warning",
                "this is a debug build, whose speeds mean nothing: build with --release",
            );
        }

        let threads = self.threads.into_iter().map(usize::from).collect();
        let suite = Suite {
            codes: self.codes,
            sizes: self.sizes,
            backends: self.backend,
            lanes: self.lanes,
            threads,
            rounds: self.rounds.get(),
        };
        let bar = console.bar("measuring", Some(1), "{prefix} {wide_bar} {pos}/{len} {elapsed}");
        let results = suite.run(|done, total| {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
        });
        drop(bar);
        let results = results?;

        if self.json {
            let mut value = serde_json::json!(results);
            saved.iter().for_each(|saved| value["compared_with"] = serde_json::json!(saved));
            console::print_json(&value)?;
        } else {
            console::print(|out| table::write(out, &results, saved.as_ref()))?;
            let choices = kernels::choices(&suite.codes, &suite.backends, &suite.lanes)
                .map_err(Failure::usage)?;
            console::print(|out| kernels::families(out, &choices))?;
        }
        if let Some(file) = plot {
            file.commit_with(ring_bench::plot(&results, saved.as_ref())?.as_bytes())?;
        }
        Ok(Status::Done)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = if matches!(error, Error::WrongBytes { .. }) {
            Status::Unrecoverable
        } else {
            Status::Usage
        };
        Self { status, message: error.to_string() }
    }
}

fn load(path: &Path) -> Result<Results, Failure> {
    Results::from_json(&crate::input::text(path)?.0)
        .map_err(|error| Failure::usage(format!("{}: {error}", Shown(path))))
}

fn size(text: &str) -> Result<usize, String> {
    let bytes = parse_size::Config::new()
        .with_binary()
        .parse_size(text)
        .map_err(|error| format!("{error}; write it like 1200, 64K or 1MiB"))?;
    Ok(bytes.try_into().unwrap_or(usize::MAX))
}

fn lane(text: &str) -> Result<Lane, &'static str> {
    let bits = text.trim_start_matches('u').parse().ok();
    bits.and_then(|bits| Lane::from_bits(bits).ok()).ok_or("expected 8, 16, 32 or 64")
}
