//! `repair`.

use std::path::PathBuf;

use clap::Args;
use ring_file::files::{self, ShardFile};
use ring_file::{Options, Set, Shown};

use super::every::{self, Judgement};
use super::source::{Source, excuse};
use super::{Work, json, risks};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};
use crate::overwrite;

/// Restore every damaged or missing shard, parity too
#[derive(Args)]
#[command(
    after_help = "Examples:\n  ringcodec repair shards\n  ringcodec repair /mnt/a /mnt/b -o /mnt/new\n  ringcodec repair -R --all shards"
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
    /// Repair every set found, and exit with the worst status
    #[arg(long, conflicts_with = "set")]
    all: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    work: Work,
}

/// One pass finds the damage, and another mends it.
const PASSES: u64 = 2;

impl Repair {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        json::or_error(self.json, || {
            if self.all { self.run_all(console) } else { self.run_one(console) }
        })
    }

    fn run_one(&self, console: Console) -> Result<Status, Failure> {
        let set = self.source.open()?;
        let bar = console.byte_bar("repairing", Some(PASSES * set.info().file_bytes()));
        let repair = self.work.run(bar, |options| self.repair(&set, options))?;
        obstacles(&repair).for_each(|warning| console::complain("warning", warning));
        risks::Placed::after(&set, &repair).warn(console, self.names_one_place());
        if self.json {
            return console::print_json(&json::repair(&set, &repair)).map(|()| Status::Done);
        }
        for (index, path) in &repair.written {
            console.summary(format!("wrote shard {index} to {}", Shown(path)))?;
        }
        console.summary(outcome(&repair))?;
        Ok(Status::Done)
    }

    fn run_all(&self, console: Console) -> Result<Status, Failure> {
        let mut last = None;
        let task =
            every::Task { verb: "repairing", passes: PASSES, is_json: self.json, repairs: true };
        let status = task.run(console, &self.source, &self.work, |set, options| {
            let repair = self.repair(&set, options)?;
            let judgement = Judgement {
                status: Status::Done,
                word: if repair.written.is_empty() { "intact" } else { "repaired" },
                line: outcome(&repair),
                json: self.json.then(|| json::repair(&set, &repair)),
                warnings: obstacles(&repair).collect(),
            };
            // The sets of a tree are spread alike, so one warning will do.
            if !repair.written.is_empty() {
                last = Some(risks::Placed::after(&set, &repair));
            }
            Ok(judgement)
        })?;
        last.inspect(|placed| placed.warn(console, self.names_one_place()));
        Ok(status)
    }

    fn repair(
        &self,
        set: &Set<ShardFile>,
        options: &Options<'_>,
    ) -> Result<files::Repair, Failure> {
        let (roots, overwrite) = (&self.source.paths, overwrite(self.force));
        let given: Vec<PathBuf> = roots.iter().filter(|path| path.is_dir()).cloned().collect();
        let result = match &self.output[..] {
            outputs if self.source.recursive => {
                files::repair_in_tree(set, roots, outputs, overwrite, options)
            }
            [] => files::repair(set, &given, overwrite, options),
            outputs => files::repair(set, outputs, overwrite, options),
        };
        result.map_err(|error| excuse(set, error.into()))
    }

    fn names_one_place(&self) -> bool {
        self.source.paths.iter().filter(|path| !path.is_file()).chain(&self.output).count() <= 1
    }
}

fn obstacles(repair: &files::Repair) -> impl Iterator<Item = String> {
    repair.obstacles.iter().map(|(path, reason)| format!("passed over {}: {reason}", Shown(path)))
}

fn outcome(repair: &files::Repair) -> String {
    match repair.written.len() {
        0 if repair.obstacles.is_empty() => "intact: nothing to repair".into(),
        0 => "intact: every shard has a good copy".into(),
        written => format!("repaired {}", console::count(written, "shard")),
    }
}
