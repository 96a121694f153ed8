//! Warnings about what a command leaves on disk.

use std::path::{Path, PathBuf};

use ring_file::files::{self, Access, Encoded, Repair, Replaced, ShardFile};
use ring_file::{Set, Shown};

use crate::console::{self, Console, count};

/// Where the good shards of a set lie.
pub struct Placed {
    spare: usize,
    shards: Vec<(usize, PathBuf)>,
}

impl Placed {
    pub fn new(Encoded { set, paths, .. }: &Encoded) -> Self {
        Self {
            spare: set.code().parity_shards(),
            shards: paths.iter().cloned().enumerate().collect(),
        }
    }

    pub fn after(set: &Set<ShardFile>, repair: &Repair) -> Self {
        let intact = repair.before.shards.iter().filter(|shard| shard.is_intact());
        let intact = intact.map(|shard| (shard.index, shard.path.clone()));
        Self {
            spare: set.info().code().parity_shards(),
            shards: intact.chain(repair.written.clone()).collect(),
        }
    }

    /// Warns of each directory whose loss would lose the file. Whoever names just one place for all the
    /// shards has chosen that, and only gets a note.
    pub fn warn(&self, console: Console, names_one_place: bool) {
        let shards = self.shards.iter().map(|(index, path)| (*index, path.as_path()));
        let (directories, spare) = (files::shards_by_directory(shards), self.spare);
        let is_chosen = names_one_place && directories.len() == 1;
        for (directory, shards) in directories.into_iter().filter(|&(_, shards)| shards > spare) {
            let risk = format!(
                "the directory {} holds {shards} shards, and only {spare} can be lost",
                Shown(directory)
            );
            if !is_chosen {
                console::complain("warning", risk);
            } else if !console.quiet {
                console::complain("note", format!("{risk}; repeat -o to spread them over disks"));
            }
        }
    }
}

/// Warns if a file system has made a private file's shards public, and says whether it did.
pub fn exposure(access: &Access, shards: &[PathBuf]) -> bool {
    let warn = |path: &&Path| {
        let risk = "its file system does not keep permissions";
        console::complain("warning", format!("others can read {}: {risk}", Shown(path)));
    };
    shards
        .iter()
        .map(PathBuf::as_path)
        .find(|path| access.is_exceeded_by(path))
        .inspect(warn)
        .is_some()
}

/// Warns if an older set could still be decoded in place of a new one.
pub fn older_set(Replaced { set, kept, unseen, .. }: &Replaced) {
    let risk = "they could be decoded in place of the new ones";
    if let Some(path) = kept.first() {
        let (shards, path) = (count(kept.len(), "shard"), Shown(path));
        console::complain(
            "warning",
            format!("left {shards} of the older set {}, such as {path}; {risk}", set.id()),
        );
    } else if *unseen >= set.code().data_shards() {
        let shards = count(unseen, "shard");
        console::complain(
            "warning",
            format!("{shards} of the older set {} may be in other directories; {risk}", set.id()),
        );
    }
}
