//! Where a repair puts a shard that needs a new file.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::directory::{self, Identity};
use super::open::Links;
use super::{Access, Overwrite, ShardFile, names, scan};
use crate::{Rejection, Set};

pub(super) struct Places<'a> {
    set: &'a Set<ShardFile>,
    name: OsString,
    links: Links,
    /// Each directory that may still work, with the number of the set's shards in it.
    directories: Vec<(&'a Path, usize)>,
}

impl<'a> Places<'a> {
    pub(super) fn new(set: &'a Set<ShardFile>, directories: &'a [PathBuf], links: Links) -> Self {
        let homes: Vec<Identity> = set.paths().map(|path| Identity::holding(path)).collect();
        let mut choices: Vec<&Path> = directories.iter().map(PathBuf::as_path).collect();
        if choices.is_empty() {
            choices.extend(set.paths().map(|path| directory::of(path)));
        }
        let (mut seen, mut directories) = (Vec::new(), Vec::new());
        for (directory, real) in choices.into_iter().map(|path| (path, Identity::of(path))) {
            if !seen.contains(&real) {
                directories.push((directory, homes.iter().filter(|&home| *home == real).count()));
                seen.push(real);
            }
        }
        Self {
            set,
            links,
            name: names::usual(set.paths().map(PathBuf::as_path), set.info().id()),
            directories,
        }
    }

    /// The best path for a shard, and whether it replaces a file, unless no directory is left.
    pub(super) fn take(
        &mut self,
        index: usize,
        overwrite: Overwrite,
    ) -> Option<(PathBuf, Overwrite)> {
        let path = |home: &Path, attempt| names::of_shard(home, &self.name, index, attempt);
        let rank = |&(home, count): &(&Path, usize)| (!self.is_wreck(&path(home, 0)), count);
        let best = (0..self.directories.len()).min_by_key(|&n| rank(&self.directories[n]))?;
        let home = self.directories[best].0;
        let usual = path(home, 0);
        let may_replace =
            overwrite == Overwrite::Allowed && usual.is_file() && !self.set.has_file(&usual);
        let target = if (may_replace || self.is_wreck(&usual)) && !self.links.bar(&usual) {
            (usual, Overwrite::Allowed)
        } else {
            let mut paths = (0..).map(|attempt| path(home, attempt));
            let free = paths.find(|path| fs::symlink_metadata(path).is_err());
            (free.unwrap_or(usual), Overwrite::Never)
        };
        self.directories[best].1 += 1;
        Some(target)
    }

    /// Gives up on the directory of a path from [`take`](Self::take).
    pub(super) fn avoid(&mut self, path: &Path) {
        self.directories.retain(|&(home, _)| path.parent() != Some(home));
    }

    /// The access for a new shard at `path`. Its owner is that of a neighbour, if it has one.
    pub(super) fn access(&self, path: &Path) -> Access {
        let home = Identity::of(directory::of(path));
        let neighbour = self.set.paths().find(|path| Identity::holding(path) == home);
        let siblings = neighbour.into_iter().chain(self.set.paths());
        Access::of_siblings(siblings.filter_map(|path| Access::of(path).ok()))
    }

    /// Whether the file under a shard's usual name is plainly what is left of that shard: empty,
    /// with broken metadata and no longer than the shard, or unrecognisable and exactly as long. Or
    /// whether it is the outdated shard that a killed run was about to replace.
    fn is_wreck(&self, path: &Path) -> bool {
        let Some(len) =
            fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| file.len())
        else {
            return false;
        };
        if self.set.ignored.iter().any(|it| it.reason == Rejection::Outdated && it.path == path) {
            return true;
        }
        let expected = self.set.info().shard_bytes();
        let is_ruined = match scan::identify(path) {
            Ok(Err(Rejection::Empty | Rejection::DamagedMetadata)) => len <= expected,
            Ok(Err(Rejection::NotAShard)) => len == expected,
            _ => false,
        };
        is_ruined && !self.set.has_file(path)
    }
}
