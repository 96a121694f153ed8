//! The commands on shard files.

mod inspect;
mod json;
mod risks;
mod text;
mod transfer;

use std::fs::File;
use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use indicatif::ProgressBar;
use ring_codec::Backend;
use ring_file::files::{self, ShardFile};
use ring_file::{Ignored, Options, Rejection, Set, Shown, Survey};

pub use self::inspect::{Info, Repair, Verify};
pub use self::transfer::{Decode, Encode};
use crate::console;
use crate::failure::{Failure, Status};

#[derive(Args)]
struct Work {
    /// The most threads to use [default: one for each CPU, up to 8]
    #[arg(long, value_name = "N", value_parser = crate::positive)]
    threads: Option<NonZeroUsize>,
    /// The kernels: scalar, portable, avx2, avx512 or neon [default: the fastest]
    #[arg(long, value_name = "NAME")]
    backend: Option<Backend>,
}

impl Work {
    fn backend(&self) -> Backend {
        self.backend.unwrap_or_else(Backend::best)
    }

    /// Runs `job` under a progress bar, which is gone by the time anything is printed.
    fn run<T>(
        &self,
        bar: ProgressBar,
        job: impl FnOnce(&Options<'_>) -> Result<T, ring_file::Error>,
    ) -> Result<T, Failure> {
        let (mut options, progress) = (Options::default(), |bytes| bar.inc(bytes));
        (options.threads, options.backend) = (self.threads, self.backend);
        options.progress = Some(&progress);
        Ok(job(&options)?)
    }
}

#[derive(Args)]
struct Source {
    /// Shard files, or directories that hold them. Names and order do not matter
    #[arg(required = true, value_name = "SHARD_OR_DIR")]
    paths: Vec<PathBuf>,
    /// Where there are several sets, the one whose identity starts with these digits
    #[arg(long, value_name = "ID")]
    set: Option<String>,
}

impl Source {
    fn survey(&self) -> Result<Survey<ShardFile>, Failure> {
        if self.paths.iter().any(|path| path.as_os_str() == "-") {
            return Err(Failure::usage(
                "shards cannot come from standard input: name their files or directories",
            ));
        }
        Ok(files::scan(&self.paths).complete()?)
    }

    /// Opens the set, and warns of whatever else may have been meant as a shard.
    fn open(&self) -> Result<Set<ShardFile>, Failure> {
        let survey = self.survey()?;
        let sets = survey.sets();
        let set = survey.choose(self.set.as_deref())?;
        if sets.len() > 1 && self.set.is_none() {
            let lines: String = sets.iter().map(|set| format!("\n  {set}")).collect();
            let choice = format!(
                "Only {} has enough shards, so it is used; choose another with --set ID.",
                set.info().id()
            );
            console::complain(
                "warning",
                format!("these shards belong to {} different sets:{lines}\n{choice}", sets.len()),
            );
        }
        let is_unrelated = |reason: &Rejection| {
            matches!(reason, Rejection::NotAShard | Rejection::Empty | Rejection::OtherSet)
        };
        for ignored in set.ignored().iter().filter(|ignored| !is_unrelated(&ignored.reason)) {
            console::complain("warning", format!("skipped {ignored}"));
        }
        Ok(set)
    }
}

/// The failure to report if the set seems lost, but this user may not open some of its shards.
fn lack_of_permission(set: &Set<ShardFile>) -> Option<Failure> {
    let unreadable = |ignored: &&Ignored| matches!(ignored.reason, Rejection::Unreadable { .. });
    let path =
        set.ignored().iter().filter(unreadable).map(|ignored| &ignored.path).find(|path| {
            (path.is_dir() || path.extension().is_some_and(|ending| ending == "ring"))
                && File::open(path).is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
        })?;
    let message = format!("too few shards can be read: permission is denied for {}", Shown(path));
    Some(Failure { status: Status::Io, message })
}

fn excuse(set: &Set<ShardFile>, failure: Failure) -> Failure {
    lack_of_permission(set).filter(|_| failure.status == Status::Unrecoverable).unwrap_or(failure)
}
