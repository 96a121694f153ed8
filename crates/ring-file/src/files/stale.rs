//! What is left of older sets when a new one takes their name. Left alone, it could pass for the
//! current contents once the new set has lost some shards.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use super::directory::{self, Identity};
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
    /// Made when it is first needed. Most names are new, and then no file has to be opened.
    index: Option<Index>,
}

#[derive(Debug, Default)]
struct Index {
    sets: HashMap<OsString, Vec<SetInfo>>,
    shards: HashMap<SetInfo, Vec<Shard>>,
}

/// The older sets that have one name.
pub(super) struct Namesakes<'a> {
    /// The name, as the shards in each directory have it.
    stems: Vec<OsString>,
    sets: Vec<(SetInfo, &'a [Shard])>,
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
        Ok(Self { homes, files, stems, index: None })
    }

    pub(super) fn named(&mut self, name: &OsStr) -> Result<Namesakes<'_>, Error> {
        let stem = |home: &PathBuf| names::stem(&names::of_shard(home, name, 0, 0)).map(Into::into);
        let stems: Vec<OsString> = self.homes.iter().filter_map(stem).collect();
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
        Ok(Namesakes { stems, sets })
    }
}

impl Index {
    fn of(files: &[PathBuf]) -> Result<Self, Error> {
        let mut all = Self::default();
        for path in files {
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

impl Namesakes<'_> {
    /// To be called once the new set is in place.
    pub(super) fn clear(self, overwrite: Overwrite) -> Result<Vec<Replaced>, Error> {
        let clear = |&(set, shards)| self.clear_set(set, shards, overwrite);
        let all = self.sets.iter().map(clear).collect::<Result<Vec<_>, _>>()?;
        let removed = all.iter().flat_map(|replaced| &replaced.removed);
        for home in removed.map(|path| directory::of(path)).collect::<BTreeSet<&Path>>() {
            directory::sync(home).map_err(Error::at("sync", home))?;
        }
        Ok(all)
    }

    fn clear_set(
        &self,
        set: SetInfo,
        shards: &[Shard],
        overwrite: Overwrite,
    ) -> Result<Replaced, Error> {
        let is_own = |stem: &OsStr| self.stems.iter().any(|own| own == stem);
        let found = shards.iter().map(|shard| shard.index).collect::<BTreeSet<_>>().len();
        let unseen = set.code().total_shards() - found;
        // Such a set is a deliberate copy, or another file's with a shard that has strayed.
        let has_other_name =
            shards.iter().filter_map(|shard| names::stem(&shard.path)).any(|stem| !is_own(stem));
        let mut replaced = Replaced { set, removed: Vec::new(), kept: Vec::new(), unseen };
        for Shard { path, .. } in shards {
            let now = scan::identify(path).map_err(Error::at("read", path))?;
            if !now.is_ok_and(|now| now.header.set == set) {
                continue;
            }
            if overwrite == Overwrite::Allowed
                && (names::stem(path).is_some_and(is_own) || !has_other_name)
            {
                fs::remove_file(path).map_err(Error::at("remove the outdated shard", path))?;
                replaced.removed.push(path.clone());
            } else {
                replaced.kept.push(path.clone());
            }
        }
        Ok(replaced)
    }
}
