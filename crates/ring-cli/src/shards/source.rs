//! The paths that shards are read from.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use clap::Args;
use ring_file::files::{self, Catalog, Entry, ShardFile};
use ring_file::{Error, Ignored, Rejection, Set, Shown, Survey};

use crate::console;
use crate::failure::{Failure, Status};

#[derive(Args)]
pub struct Source {
    /// Shard files, or directories that hold them. Names and order do not matter. Any other file
    /// named here is tried as a copy of the original
    #[arg(required = true, value_name = "SHARD_OR_DIR")]
    pub paths: Vec<PathBuf>,
    /// Search the directories' subfolders too, without following links
    #[arg(short = 'R', long)]
    pub recursive: bool,
    /// Where there are several sets, the one whose identity starts with these digits
    #[arg(long, value_name = "ID")]
    pub set: Option<String>,
}

impl Source {
    pub fn survey(&self) -> Result<Survey<ShardFile>, Failure> {
        if self.paths.iter().any(|path| path.as_os_str() == "-") {
            return Err(Failure::usage(
                "shards cannot come from standard input: name their files or directories",
            ));
        }
        let scan = if self.recursive { files::scan_recursively } else { files::scan };
        Ok(scan(&self.paths).complete()?)
    }

    /// Opens the set, and warns of whatever else may have been meant as a shard.
    pub fn open(&self) -> Result<Set<ShardFile>, Failure> {
        let survey = self.survey()?;
        let sets = survey.sets();
        let set = survey.choose(self.set.as_deref()).map_err(|error| self.advise(error))?;
        let has_others = set.ignored().iter().any(|file| file.reason == Rejection::OtherSet);
        if has_others && self.set.is_none() {
            let lines: String = sets.iter().map(|set| format!("\n  {set}")).collect();
            let choice = format!(
                "Only {} has enough shards, so it is used; choose another with --set ID, or every one with --all.",
                set.info().id()
            );
            console::complain(
                "warning",
                format!("these shards belong to {} different sets:{lines}\n{choice}", sets.len()),
            );
        }
        warn_of(set.ignored());
        Ok(set)
    }

    /// Finds every set. The status is that of an I/O error if more may lie where it could not look.
    pub fn catalog(&self) -> Result<(Catalog, Status), Failure> {
        let catalog =
            Catalog::new(self.survey()?, &self.paths).map_err(|error| self.advise(error))?;
        warn_of(&catalog.ignored);
        let hides_sets = |Ignored { path, reason, .. }: &Ignored| {
            matches!(reason, Rejection::Unreadable { .. })
                && !files::is_shard_name(path)
                && !path.is_file()
        };
        let is_folder = |file: &Ignored| file.reason == Rejection::NotAShard && file.path.is_dir();
        if let Some(folder) = catalog.ignored.iter().find(|file| is_folder(file)) {
            let path = Shown(&folder.path);
            console::complain(
                "warning",
                format!("subfolders such as {path} are searched only with -R"),
            );
        }
        let status = if catalog.ignored.iter().any(hides_sets) { Status::Io } else { Status::Done };
        Ok((catalog, status))
    }

    /// The plain files that were named, which may be copies of an original.
    pub fn copies<'a>(&self, ignored: &'a [Ignored]) -> impl Iterator<Item = &'a Path> {
        let named: HashSet<&PathBuf> = self.paths.iter().collect();
        let is_copy = move |file: &&Ignored| {
            matches!(file.reason, Rejection::NotAShard | Rejection::Empty)
                && named.contains(&file.path)
                && file.path.is_file()
                && !files::is_shard_name(&file.path)
        };
        ignored.iter().filter(is_copy).map(|file| file.path.as_path())
    }

    pub fn advise(&self, error: Error) -> Failure {
        let may_be_deeper = matches!(error, Error::NoShards { .. }) && !self.recursive;
        let mut failure = Failure::from(error);
        if may_be_deeper && self.paths.iter().any(|path| path.is_dir()) {
            failure.message += "\nTo search subfolders too, add -R (--recursive).";
        }
        failure
    }
}

pub fn file_bytes(entry: &Entry) -> u64 {
    entry.summary.as_ref().map_or(0, |set| set.info.file_bytes())
}

fn warn_of(ignored: &[Ignored]) {
    let is_unrelated = |reason: &Rejection| {
        matches!(reason, Rejection::NotAShard | Rejection::Empty | Rejection::OtherSet)
    };
    let is_left =
        |file: &&Ignored| matches!(file.reason, Rejection::Unfinished | Rejection::Outdated);
    let (left, others): (Vec<_>, Vec<_>) = ignored.iter().partition(is_left);
    for ignored in others.iter().filter(|ignored| !is_unrelated(&ignored.reason)) {
        console::complain("warning", format!("skipped {ignored}"));
    }
    if let Some(first) = left.first() {
        let (files, path) = (console::count(left.len(), "file"), Shown(&first.path));
        console::complain(
            "warning",
            format!("a killed run left {files}, such as {path}; `ringcodec repair` clears up"),
        );
    }
}

/// The failure to report if the set seems lost, but this user may not open some of its shards.
pub fn lack_of_permission(set: &Set<ShardFile>) -> Option<Failure> {
    let unreadable = |ignored: &&Ignored| matches!(ignored.reason, Rejection::Unreadable { .. });
    let path =
        set.ignored().iter().filter(unreadable).map(|ignored| &ignored.path).find(|path| {
            (path.is_dir() || path.extension().is_some_and(|ending| ending == "ring"))
                && files::is_denied(path)
        })?;
    let message = format!("too few shards can be read: permission is denied for {}", Shown(path));
    Some(Failure { status: Status::Io, message })
}

/// A set that seems lost may only be closed to this user, or have been replaced while it was read.
pub fn excuse(set: &Set<ShardFile>, failure: Failure) -> Failure {
    let other_cause =
        || set.confirm_unchanged().err().map(Into::into).or_else(|| lack_of_permission(set));
    (failure.status == Status::Unrecoverable).then(other_cause).flatten().unwrap_or(failure)
}
