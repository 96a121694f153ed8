//! `verify`, `repair` and `info`.

use std::path::PathBuf;

use clap::Args;
use ring_file::{Error, Shown, files};

use super::{Source, Work, excuse, json, lack_of_permission, risks, text};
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
                () => match lack_of_permission(&set) {
                    Some(failure) => return Err(failure),
                    None => (Status::Unrecoverable, "unrecoverable"),
                },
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
    /// Where to write shards that are missing or cannot be replaced; may be repeated [default: the given directory with the fewest]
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
            let repair = self
                .work
                .run(bar, |options| {
                    files::repair(&set, &directories, overwrite(self.force), options)
                })
                .map_err(|failure| excuse(&set, failure))?;
            for (path, reason) in &repair.obstacles {
                console::complain("warning", format!("passed over {}: {reason}", Shown(path)));
            }
            let intact = repair.before.shards.iter().filter(|shard| shard.is_intact());
            let intact = intact.map(|shard| (shard.index, shard.path.as_path()));
            let written = repair.written.iter().map(|(index, path)| (*index, path.as_path()));
            let places =
                self.source.paths.iter().filter(|path| !path.is_file()).chain(&self.output);
            risks::crowding(console, set.info().code(), intact.chain(written), places.count() <= 1);
            if self.json {
                return console::print_json(&json::repair(&set, &repair)).map(|()| Status::Done);
            }
            for (index, path) in &repair.written {
                console.summary(format!("wrote shard {index} to {}", Shown(path)))?;
            }
            console.summary(match repair.written.len() {
                0 if repair.obstacles.is_empty() => "intact: nothing to repair".into(),
                0 => "intact: every shard has a good copy".into(),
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
