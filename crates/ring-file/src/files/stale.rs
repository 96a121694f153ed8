//! What is left of older sets when a new one takes their name. Left alone, it could pass for the
//! current contents once the new set has lost some shards.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use super::directory::{self, Identity};
use super::stamp::{Sighting, Stamp};
use super::temporary::{self, Writer};
use super::{Overwrite, names, scan};
use crate::{Error, SetInfo};

/// An older set that had the name of a new one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replaced {
    /// What its shards said.
    pub set: SetInfo,
    /// Its files that were removed, not counting those that were overwritten.
    pub removed: Vec<PathBuf>,
    /// Its files that stay: all of them without [`Overwrite::Allowed`], and otherwise those that
    /// may belong under another name.
    pub kept: Vec<PathBuf>,
    /// How many of its shards were not in the directories.
    pub unseen: usize,
}

#[derive(Debug)]
struct Shard {
    index: usize,
    path: PathBuf,
}

/// The files in some directories, before new sets are written there. They are listed and read only
/// once, however many sets follow.
#[derive(Debug)]
pub(super) struct Stale {
    homes: Vec<PathBuf>,
    files: Vec<PathBuf>,
    stems: HashSet<OsString>,
    /// Those of shard 0, which show whether another run has written a set since.
    stamps: HashMap<PathBuf, Stamp>,
    /// Made when it is first needed. Most names are new, and then no file has to be opened.
    index: Option<Index>,
}

#[derive(Debug, Default)]
struct Index {
    sets: HashMap<OsString, Vec<SetInfo>>,
    shards: HashMap<SetInfo, Vec<Shard>>,
    temporaries: HashMap<OsString, Vec<PathBuf>>,
}

/// The older sets that have one name.
pub(super) struct Namesakes<'a> {
    /// The name, as the shards in each directory have it.
    stems: Vec<OsString>,
    sets: Vec<(SetInfo, &'a [Shard])>,
    /// Temporary files for that name, which may be those of a killed run.
    temporaries: &'a [PathBuf],
    /// Where another run would put its shard 0.
    pub(super) watched: Vec<Sighting>,
}

impl Stale {
    pub(super) fn list(directories: &[PathBuf]) -> Result<Self, Error> {
        let (mut seen, mut files) = (BTreeSet::new(), Vec::new());
        let homes: Vec<PathBuf> =
            directories.iter().filter(|home| seen.insert(Identity::of(home))).cloned().collect();
        for home in &homes {
            for entry in directory::entries(home) {
                match entry {
                    Ok(path) => files.push(path),
                    Err(error) => Error::unless_damage(error, "list", home)?,
                }
            }
        }
        let stems = files.iter().filter_map(|path| names::stem(path)).map(Into::into).collect();
        let firsts =
            files.iter().filter(|it| it.as_os_str().as_encoded_bytes().ends_with(b".000.ring"));
        let stamps = firsts.filter_map(|path| Some((path.clone(), Stamp::at(path)?))).collect();
        Ok(Self { homes, files, stems, stamps, index: None })
    }

    pub(super) fn named(&mut self, name: &OsStr) -> Result<Namesakes<'_>, Error> {
        let first = |home: &PathBuf| Sighting::now(names::of_shard(home, name, 0, 0));
        let watched: Vec<Sighting> = self.homes.iter().map(first).collect();
        if watched.iter().any(|seen| seen.stamp != self.stamps.get(&seen.path).copied()) {
            *self = Self::list(&self.homes)?;
        }
        let stems: Vec<OsString> =
            watched.iter().filter_map(|seen| names::stem(&seen.path)).map(Into::into).collect();
        if self.index.is_none() && stems.iter().any(|stem| self.stems.contains(stem)) {
            self.index = Some(Index::of(&self.files)?);
        }
        let mut sets: Vec<(SetInfo, &[Shard])> = Vec::new();
        if let Some(index) = &self.index {
            for set in stems.iter().filter_map(|stem| index.sets.get(stem)).flatten() {
                if sets.iter().all(|(other, _)| other != set) {
                    sets.push((*set, &index.shards[set]));
                }
            }
        }
        let temporaries = self.index.as_ref().and_then(|it| it.temporaries.get(stems.first()?));
        Ok(Namesakes { stems, sets, temporaries: temporaries.map_or(&[], Vec::as_slice), watched })
    }
}

impl Index {
    fn of(files: &[PathBuf]) -> Result<Self, Error> {
        let mut all = Self::default();
        for path in files {
            if names::is_temporary(path) {
                if let Writer::Alive = Writer::of(path) {
                    continue;
                } else if let Some(stem) = names::stem(path) {
                    all.temporaries.entry(stem.into()).or_default().push(path.clone());
                }
            }
            if let Ok(found) = scan::identify(path).map_err(Error::at("read", path))? {
                let (set, index) = (found.header.set, found.header.index);
                all.shards.entry(set).or_default().push(Shard { index, path: path.clone() });
                if let Some(stem) = names::stem(path) {
                    all.sets.entry(stem.into()).or_default().push(set);
                }
            }
        }
        Ok(all)
    }
}

/// Which shards of an older set go when a new one takes a name for which `is_own` holds. A set that
/// has another name too is a deliberate copy, or another file's with a shard that has strayed.
pub(super) fn outdated(
    shards: Vec<&Path>,
    is_own: impl Fn(&OsStr) -> bool,
) -> impl Iterator<Item = &Path> {
    let has_other_name = shards.iter().filter_map(|path| names::stem(path)).any(|it| !is_own(it));
    shards.into_iter().filter(move |path| !has_other_name || names::stem(path).is_some_and(&is_own))
}

impl Namesakes<'_> {
    /// To be called once the new set is committed. Its `destinations` are about to be overwritten.
    pub(super) fn clear(
        &self,
        destinations: &[PathBuf],
        overwrite: Overwrite,
    ) -> Result<Vec<Replaced>, Error> {
        let mut all = Vec::new();
        for &(set, shards) in &self.sets {
            let is_committed = shards.iter().any(|shard| !names::is_temporary(&shard.path));
            if is_committed || shards.iter().any(|shard| names::intent(&shard.path).is_none()) {
                all.push(self.clear_set(set, shards, destinations, overwrite)?);
            }
        }
        for path in self.temporaries {
            if !all.iter().any(|older| older.kept.contains(path)) {
                temporary::remove_if_abandoned(path).map_err(Error::at("remove", path))?;
            }
        }
        directory::sync_all(
            all.iter().flat_map(|older| &older.removed).map(|it| directory::of(it)),
        )?;
        Ok(all)
    }

    fn clear_set(
        &self,
        set: SetInfo,
        shards: &[Shard],
        destinations: &[PathBuf],
        overwrite: Overwrite,
    ) -> Result<Replaced, Error> {
        let found = shards.iter().map(|shard| shard.index).collect::<BTreeSet<_>>().len();
        let unseen = set.code().total_shards() - found;
        let mut paths: Vec<&Path> = shards.iter().map(|shard| shard.path.as_path()).collect();
        let is_own = |stem: &OsStr| self.stems.iter().any(|own| own == stem);
        let outdated: Vec<&Path> = outdated(paths.clone(), is_own).collect();
        let overwritten: HashSet<_> = destinations.iter().map(|it| directory::place(it)).collect();
        paths.retain(|path| !overwritten.contains(&directory::place(path)));
        // Those with the name go last, since after a kill only they tie the others to it.
        paths.sort_by_key(|path| names::stem(path).is_some());
        let mut replaced = Replaced { set, removed: Vec::new(), kept: Vec::new(), unseen };
        for path in paths {
            let now = scan::identify(path).map_err(Error::at("read", path))?;
            if !now.is_ok_and(|now| now.header.set == set) {
                continue;
            }
            if overwrite == Overwrite::Allowed && outdated.contains(&path) {
                if replaced.removed.is_empty() {
                    // The commit must reach the disk first.
                    directory::sync_all(destinations.iter().map(|path| directory::of(path)))?;
                }
                fs::remove_file(path).map_err(Error::at("remove the outdated shard", path))?;
                replaced.removed.push(path.into());
            } else {
                replaced.kept.push(path.into());
            }
        }
        Ok(replaced)
    }
}
