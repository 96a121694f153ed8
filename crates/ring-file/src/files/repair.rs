//! Restoring a whole set on disk.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::atomic::{NewFile, directory_of};
use super::{Overwrite, ShardFile, is_member, names};
use crate::{Error, Options, Rejection, Report, Set, shard};

/// What [`repair`] found and did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// The state of the set beforehand.
    pub before: Report,
    /// The index and path of each shard written.
    pub written: Vec<(usize, PathBuf)>,
}

/// Restores every shard of the set to the bytes that were encoded. If any data is lost, it changes
/// nothing.
///
/// A damaged shard is replaced where it is. A missing one is named like its siblings and goes to
/// whichever of the `directories`, or of its siblings' if none is given, has the fewest shards.
pub fn repair(
    set: &Set<ShardFile>,
    directories: &[PathBuf],
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Repair, Error> {
    let before = set.verify(options)?;
    if !before.lost.is_empty() {
        return Err(Error::Unrecoverable { lost: before.lost });
    }
    let damaged = before.shards.iter().filter(|shard| !shard.is_intact());
    let mut targets: Vec<_> =
        damaged.map(|shard| (shard.index, shard.path.clone(), Overwrite::Allowed)).collect();
    let mut places = Places::new(set, directories);
    // A shard that a killed run left under a temporary name still lacks its proper file.
    let is_placed = |index| {
        before.shards.iter().any(|shard| shard.index == index && !names::is_temporary(&shard.path))
    };
    let unplaced = (0..set.info().code().total_shards()).filter(|&index| !is_placed(index));
    targets.extend(unplaced.map(|index| places.for_missing(index, overwrite)));

    if !targets.is_empty() {
        let create = |(index, path, overwrite): &(usize, PathBuf, Overwrite)| {
            Ok((*index, NewFile::create(path, *overwrite)?))
        };
        let mut shards = targets.iter().map(create).collect::<Result<Vec<_>, Error>>()?;
        set.rewrite(&mut shards, options)?;
        NewFile::commit_all(shards.into_iter().map(|(_, file)| file).collect())?;
    }
    for leftover in set.paths().filter(|path| names::is_temporary(path)) {
        fs::remove_file(leftover).map_err(Error::at("remove", leftover))?;
    }
    let mut written: Vec<_> = targets.into_iter().map(|(index, path, _)| (index, path)).collect();
    written.sort();
    Ok(Repair { before, written })
}

struct Places<'a> {
    set: &'a Set<ShardFile>,
    name: OsString,
    /// Each directory, with the number of the set's shards in it.
    directories: Vec<(&'a Path, usize)>,
}

impl<'a> Places<'a> {
    fn new(set: &'a Set<ShardFile>, directories: &'a [PathBuf]) -> Self {
        let mut votes: BTreeMap<&OsStr, usize> = BTreeMap::new();
        set.paths()
            .filter_map(|path| names::stem(path))
            .for_each(|stem| *votes.entry(stem).or_default() += 1);
        let usual =
            votes.into_iter().max_by_key(|&(_, votes)| votes).map(|(stem, _)| stem.to_owned());

        let real = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let homes: Vec<PathBuf> = set.paths().map(|path| real(directory_of(path))).collect();
        let mut choices: Vec<&Path> = directories.iter().map(PathBuf::as_path).collect();
        if choices.is_empty() {
            choices.extend(set.paths().map(|path| directory_of(path)));
        }
        let (mut seen, mut directories) = (Vec::new(), Vec::new());
        for (directory, real) in choices.into_iter().map(|directory| (directory, real(directory))) {
            if !seen.contains(&real) {
                directories.push((directory, homes.iter().filter(|&home| *home == real).count()));
                seen.push(real);
            }
        }
        Self { set, name: usual.unwrap_or_else(|| set.info().id().to_string().into()), directories }
    }

    fn for_missing(&mut self, index: usize, overwrite: Overwrite) -> (usize, PathBuf, Overwrite) {
        let path =
            |directory: &Path, attempt| directory.join(names::of_shard(&self.name, index, attempt));
        let rank =
            |&(directory, count): &(&Path, usize)| (!self.is_wreck(&path(directory, 0)), count);
        let best =
            (0..self.directories.len()).min_by_key(|&n| rank(&self.directories[n])).unwrap_or(0);
        let directory = self.directories[best].0;
        let usual = path(directory, 0);
        let may_replace =
            overwrite == Overwrite::Allowed && usual.is_file() && !is_member(self.set, &usual);
        let target = if may_replace || self.is_wreck(&usual) {
            (index, usual, Overwrite::Allowed)
        } else {
            let free = (0..)
                .map(|attempt| path(directory, attempt))
                .find(|path| fs::symlink_metadata(path).is_err());
            (index, free.unwrap_or(usual), Overwrite::Never)
        };
        self.directories[best].1 += 1;
        target
    }

    /// Whether the file under a shard's usual name is plainly what is left of that shard: empty,
    /// with broken metadata and no longer than the shard, or unrecognisable and exactly as long.
    fn is_wreck(&self, path: &Path) -> bool {
        let Some(len) =
            fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| file.len())
        else {
            return false;
        };
        let expected = self.set.info().shard_bytes();
        let is_ruined = match File::open(path).map(|mut file| shard::identify(&mut file)) {
            Ok(Err(Rejection::Empty | Rejection::DamagedMetadata)) => len <= expected,
            Ok(Err(Rejection::NotAShard)) => len == expected,
            _ => false,
        };
        is_ruined && !is_member(self.set, path)
    }
}
