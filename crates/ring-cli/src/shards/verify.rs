//! `verify`.

use clap::Args;
use ring_file::files::ShardFile;
use ring_file::{Report, Set};

use super::copies::{Copy, State};
use super::every::{self, Judgement, word};
use super::source::{Source, lack_of_permission};
use super::{Work, json, text};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};

/// Read every shard, and say what is damaged and how much margin is left
#[derive(Args)]
#[command(
    after_help = "Exit status:\n  0 intact, 1 a shard or a named original is damaged but can be restored, 3 unrecoverable\n\nExamples:\n  ringcodec verify /mnt/a /mnt/b /mnt/c\n  ringcodec verify -R --all shards"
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
        let shards: Vec<_> =
            report.shards.iter().map(|it| (*set.info(), it.path.clone())).collect();
        let copies = self.source.copies(set.ignored()).map(|path| Copy::check(path, &shards));
        let copies = copies.collect::<Result<Vec<_>, _>>()?;
        let status = copies.iter().map(Copy::status).fold(judge(&set, &report)?, Status::max);
        if self.json {
            let mut value = json::report(word(status), &set, &report);
            value["copies"] = json::copies(&copies);
            console::print_json(&value)?;
        } else if !(console.quiet
            && report.is_intact()
            && copies.iter().all(|it| it.state == State::Intact))
        {
            console::print(|out| {
                copies.iter().try_for_each(|copy| writeln!(out, "{copy}"))?;
                text::report(out, word(status), &report)
            })?;
        }
        Ok(status)
    }

    fn run_all(&self, console: Console) -> Result<Status, Failure> {
        let task = every::Task { verb: "verifying", passes: 1, is_json: self.json, repairs: false };
        task.run(console, &self.source, &self.work, |set, options| {
            let report = set.verify(options)?;
            let status = judge(&set, &report)?;
            let word = word(status);
            let (line, json) = (
                text::report_line(word, &report),
                self.json.then(|| json::report(word, &set, &report)),
            );
            Ok(Judgement { status, word, line, json, warnings: Vec::new() })
        })
    }
}

fn judge(set: &Set<ShardFile>, report: &Report) -> Result<Status, Failure> {
    if report.is_intact() {
        return Ok(Status::Done);
    }
    set.confirm_unchanged()?;
    if report.lost.is_empty() {
        Ok(Status::Repairable)
    } else {
        lack_of_permission(set).map_or(Ok(Status::Unrecoverable), Err)
    }
}
