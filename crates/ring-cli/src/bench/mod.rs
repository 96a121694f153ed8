//! The `bench` command.

mod compare;
mod kernels;
mod output;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use ring_bench::{Error, Suite, parse_code, report};
use ring_codec::{Backend, Lane};

use self::output::Output;
use crate::console::{self, Console};
use crate::failure::{Failure, Status};

const USUAL_CODE: (usize, usize) = (10, 4);

/// Score this CPU, or compare the saved runs of several
#[derive(Args)]
#[command(
    args_conflicts_with_subcommands = true,
    disable_help_subcommand = true,
    after_help = "\
Lists are separated by commas, and imply --details. They do not change the score.
Every timed result is checked.

Examples:
  ringcodec bench
  ringcodec bench --label c7g.large --json > c7g.json
  ringcodec bench compare c7g.json c7i.json --plot both.svg
  ringcodec bench --no-score --codes 4+2,16+4 --sizes 4K,1M --backend avx2 --lanes 8"
)]
pub struct Bench {
    #[command(subcommand)]
    command: Option<Command>,
    /// A name for the run, such as the machine's type
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    label: Option<String>,
    /// Show every back end, lane and count of threads
    #[arg(long, alias = "all")]
    details: bool,
    /// Leave out the score, which takes about 12 seconds and 300 MB
    #[arg(long)]
    no_score: bool,
    /// The codes, as K+R [default: 10+4]
    #[arg(long, alias = "code", value_delimiter = ',', value_parser = parse_code)]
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
    /// Set a run saved with --json beside this one
    #[arg(long, value_name = "FILE", conflicts_with = "csv")]
    compare: Option<PathBuf>,
    /// Instead of measuring, list the steps of each code and the kernels that run them
    #[arg(long, conflicts_with_all = ["format", "compare", "plot"])]
    steps: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(Subcommand)]
enum Command {
    Compare(compare::Compare),
}

impl Bench {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        if let Some(Command::Compare(command)) = self.command {
            return command.run();
        }
        let lists = [
            self.codes.len(),
            self.sizes.len(),
            self.backend.len(),
            self.lanes.len(),
            self.threads.len(),
        ];
        let is_detailed = self.details || self.compare.is_some() || lists != [0; 5];
        let codes = if self.codes.is_empty() { vec![USUAL_CODE] } else { self.codes };
        let choices =
            kernels::choices(&codes, &self.backend, &self.lanes).map_err(Failure::usage)?;
        if self.steps {
            return console::print(|out| kernels::steps(out, &choices)).map(|()| Status::Done);
        }
        let saved = self.compare.as_deref().map(compare::load).transpose()?;
        // Opened first, so that a bad path does not cost a whole run.
        let plot = self.output.open_plot()?;
        if cfg!(debug_assertions) {
            console::complain(
                "warning",
                "this is a debug build, whose speeds mean nothing: build with --release",
            );
        }

        let is_data = self.output.json || self.output.csv;
        let has_sweep = is_data || plot.is_some();
        // What a brief page would not show is not measured.
        let is_brief = !is_detailed && !has_sweep;
        let suite = Suite {
            codes,
            sizes: self.sizes,
            backends: if is_brief { vec![Backend::best()] } else { self.backend },
            lanes: if is_brief { vec![Lane::U8] } else { self.lanes },
            threads: self.threads.into_iter().map(usize::from).collect(),
            rounds: self.rounds.get(),
            has_score: !self.no_score,
            has_sweep,
        };
        let bar = console.bar("measuring", Some(1), "{prefix} {wide_bar} {pos}/{len} {elapsed}");
        let results = suite.run(|done, total| {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
        });
        drop(bar);
        let results = ring_bench::Results { label: self.label, ..results? };

        let (mut page, mut json) =
            (report::run_page(&results, saved.as_ref(), is_detailed), serde_json::json!(results));
        saved.iter().for_each(|saved| json["compared_with"] = serde_json::json!(saved));
        match is_detailed {
            true => page.lines(kernels::families(&choices)),
            false => page.lines([
                "--details shows every back end and lane, and --json saves a run to compare."
                    .into(),
            ]),
        }
        self.output.print(json, || report::run_csv(&results), &page)?;
        if let Some(warning) = report::warning(&results).filter(|_| is_data) {
            console::complain("warning", warning);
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
