//! `verify`.

use clap::Args;
use ring_file::files::ShardFile;
use ring_file::{Report, Set};

use super::every::{self, Judgement};
use super::source::{Source, lack_of_permission};
use super::{Work, json, text};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};

/// Read every shard, and say what is damaged and how much margin is left
#[derive(Args)]
#[command(
    after_help = "Exit status:\n  0 intact, 1 damaged but repairable, 3 unrecoverable\n\nExamples:\n  ringcodec verify /mnt/a /mnt/b /mnt/c\n  ringcodec verify -R --all shards"
)]
pub struct Verify {
    #[command(flatten)]
    source: Source,
    /// Verify every set found, and exit with the worst status
    #[arg(long, conflicts_with = "set")]
    all: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    work: Work,
}

impl Verify {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        json::or_error(self.json, || {
            if self.all { self.run_all(console) } else { self.run_one(console) }
        })
    }

    fn run_one(&self, console: Console) -> Result<Status, Failure> {
        let set = self.source.open()?;
        let bar = console.byte_bar("verifying", Some(set.info().file_bytes()));
        let report = self.work.run(bar, |options| set.verify(options))?;
        let (status, word) = judge(&set, &report)?;
        if self.json {
            console::print_json(&json::report(word, &set, &report))?;
        } else if !(console.quiet && report.is_intact()) {
            console::print(|out| text::report(out, word, &report))?;
        }
        Ok(status)
    }

    fn run_all(&self, console: Console) -> Result<Status, Failure> {
        let task = every::Task { verb: "verifying", passes: 1, is_json: self.json };
        task.run(console, &self.source, &self.work, |set, options| {
            let report = set.verify(options)?;
            let (status, word) = judge(&set, &report)?;
            let (line, json) = (
                text::report_line(word, &report),
                self.json.then(|| json::report(word, &set, &report)),
            );
            Ok(Judgement { status, word, line, json, warnings: Vec::new() })
        })
    }
}

fn judge(set: &Set<ShardFile>, report: &Report) -> Result<(Status, &'static str), Failure> {
    if report.is_intact() {
        Ok((Status::Done, "intact"))
    } else if report.lost.is_empty() {
        Ok((Status::Repairable, "repairable"))
    } else {
        lack_of_permission(set).map_or(Ok((Status::Unrecoverable, "unrecoverable")), Err)
    }
}
