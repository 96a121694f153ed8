//! What is left of older sets when a new one takes their name. Left alone, it could pass for the
//! current contents once the new set has lost some shards.

use std::collections::BTreeSet;
use std::ffi::OsStr;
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

struct Shard {
    set: SetInfo,
    index: usize,
    path: PathBuf,
    has_the_name: bool,
}

/// The shards in some directories, before a new set is written there.
pub(super) struct Stale(Vec<Shard>);

impl Stale {
    pub(super) fn find(name: &OsStr, directories: &[PathBuf]) -> Result<Self, Error> {
        let (mut seen, mut files) = (BTreeSet::new(), Vec::new());
        for home in directories.iter().filter(|home| seen.insert(Identity::of(home))) {
            let usual = names::of_shard(home, name, 0, 0);
            for entry in directory::entries(home) {
                match entry {
                    Ok(path) => files.push((names::stem(&path) == names::stem(&usual), path)),
                    Err(error) => Error::unless_damage(error, "list", home)?,
                }
            }
        }
        let mut shards = Vec::new();
        // Most names are new, and then no file needs to be opened.
        if files.iter().any(|&(has_the_name, _)| has_the_name) {
            for (has_the_name, path) in files {
                if let Ok(found) = scan::identify(&path).map_err(Error::at("read", &path))? {
                    let (set, index) = (found.header.set, found.header.index);
                    shards.push(Shard { set, index, path, has_the_name });
                }
            }
        }
        Ok(Self(shards))
    }

    /// To be called once the new set is in place.
    pub(super) fn clear(self, overwrite: Overwrite) -> Result<Vec<Replaced>, Error> {
        let mut all: Vec<Replaced> = Vec::new();
        for &Shard { set, .. } in self.0.iter().filter(|shard| shard.has_the_name) {
            if all.iter().all(|replaced| replaced.set != set) {
                all.push(self.clear_set(set, overwrite)?);
            }
        }
        let removed = all.iter().flat_map(|replaced| &replaced.removed);
        for home in removed.map(|path| directory::of(path)).collect::<BTreeSet<&Path>>() {
            directory::sync(home).map_err(Error::at("sync", home))?;
        }
        Ok(all)
    }

    fn clear_set(&self, set: SetInfo, overwrite: Overwrite) -> Result<Replaced, Error> {
        let shards = self.0.iter().filter(|shard| shard.set == set);
        let found = shards.clone().map(|shard| shard.index).collect::<BTreeSet<_>>().len();
        let unseen = set.code().total_shards() - found;
        // Such a set is a deliberate copy, or another file's with a shard that has strayed.
        let has_other_name =
            shards.clone().any(|shard| !shard.has_the_name && names::stem(&shard.path).is_some());
        let mut replaced = Replaced { set, removed: Vec::new(), kept: Vec::new(), unseen };
        for Shard { path, has_the_name, .. } in shards {
            let now = scan::identify(path).map_err(Error::at("read", path))?;
            if !now.is_ok_and(|now| now.header.set == set) {
                continue;
            }
            if overwrite == Overwrite::Allowed && (*has_the_name || !has_other_name) {
                fs::remove_file(path).map_err(Error::at("remove the outdated shard", path))?;
                replaced.removed.push(path.clone());
            } else {
                replaced.kept.push(path.clone());
            }
        }
        Ok(replaced)
    }
}
