//! Warnings about what a command leaves on disk.

use std::path::Path;

use ring_codec::Parameters;
use ring_file::Shown;
use ring_file::files::{self, Replaced};

use crate::console::{self, Console, count};

/// Warns of each directory whose loss would lose the file. Whoever names just one place for all the
/// shards has chosen that, and only gets a note.
pub fn crowding<'a>(
    console: Console,
    code: Parameters,
    shards: impl IntoIterator<Item = (usize, &'a Path)>,
    names_one_place: bool,
) {
    let (directories, spare) = (files::shards_by_directory(shards), code.parity_shards());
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
