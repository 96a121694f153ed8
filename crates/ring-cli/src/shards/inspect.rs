//! `verify`, `repair` and `info`.

use std::path::PathBuf;

use clap::Args;
use ring_file::{Error, Shown, files};

use super::{Source, Work, json, text};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};
use crate::overwrite;

/// Read every shard, and say what is damaged and how much margin is left
#[derive(Args)]
#[command(
    after_help = "Exit status:\n  0 intact, 1 damaged but repairable, 3 unrecoverable\n\nExample:\n  ringcodec verify /mnt/a /mnt/b /mnt/c"
)]
pub struct Verify {
    #[command(flatten)]
    source: Source,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    work: Work,
}

impl Verify {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        json::or_error(self.json, || {
            let set = self.source.open()?;
            let bar = console.byte_bar("verifying", Some(set.info().file_bytes()));
            let report = self.work.run(bar, |options| set.verify(options))?;
            let (status, word) = match () {
                () if report.is_intact() => (Status::Done, "intact"),
                () if report.lost.is_empty() => (Status::Repairable, "repairable"),
                () => (Status::Unrecoverable, "unrecoverable"),
            };
            if self.json {
                console::print_json(&json::report(word, &set, &report))?;
            } else if !(console.quiet && report.is_intact()) {
                console::print(|out| text::report(out, word, &report))?;
            }
            Ok(status)
        })
    }
}

/// Restore every damaged or missing shard, parity too
#[derive(Args)]
#[command(
    after_help = "Examples:\n  ringcodec repair shards\n  ringcodec repair /mnt/a /mnt/b -o /mnt/new"
)]
pub struct Repair {
    #[command(flatten)]
    source: Source,
    /// Where to write missing shards; may be repeated [default: the given directory with the fewest]
    #[arg(short, long, value_name = "DIR")]
    output: Vec<PathBuf>,
    /// Replace another file that has a missing shard's name, instead of choosing a new name
    #[arg(short, long)]
    force: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    work: Work,
}

impl Repair {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        json::or_error(self.json, || {
            let set = self.source.open()?;
            let mut directories = self.output.clone();
            if directories.is_empty() {
                directories.extend(self.source.paths.iter().filter(|path| path.is_dir()).cloned());
            }
            // One pass finds the damage, and another mends it.
            let bar = console.byte_bar("repairing", Some(2 * set.info().file_bytes()));
            let repair = self.work.run(bar, |options| {
                files::repair(&set, &directories, overwrite(self.force), options)
            })?;
            if self.json {
                return console::print_json(&json::repair(&set, &repair)).map(|()| Status::Done);
            }
            for (index, path) in &repair.written {
                console.summary(format!("wrote shard {index} to {}", Shown(path)))?;
            }
            console.summary(match repair.written.len() {
                0 => "intact: nothing to repair".into(),
                written => format!("repaired {}", console::count(written, "shard")),
            })?;
            Ok(Status::Done)
        })
    }
}

/// Describe the sets that some shards belong to, from their metadata alone
#[derive(Args)]
#[command(after_help = "Example:\n  ringcodec info shards/backup.tar.003.ring")]
pub struct Info {
    #[command(flatten)]
    source: Source,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Info {
    pub fn run(self, _: Console) -> Result<Status, Failure> {
        json::or_error(self.json, || {
            let survey = self.source.survey()?;
            let (all, ignored, prefix) =
                (survey.sets(), survey.ignored(), self.source.set.clone().unwrap_or_default());
            let sets: Vec<_> =
                all.iter().filter(|set| set.info.id().starts_with(&prefix)).collect();
            if all.is_empty() {
                return Err(Error::NoShards { ignored }.into());
            } else if sets.is_empty() {
                return Err(Error::UnknownSet { prefix, sets: all }.into());
            } else if self.json {
                console::print_json(&json::info(&sets, &ignored))?;
            } else {
                console::print(|out| text::info(out, &sets, &ignored))?;
            }
            Ok(Status::Done)
        })
    }
}
