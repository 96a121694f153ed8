//! Making sense of what a killed run has left.
//!
//! A set is *committed* once one of its shards has its name. Before that, the older set of that name
//! is untouched, and stands. After it, the temporary files have the rest of the new set, which stands.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::directory::{self, Identity};
use super::{names, temporary};
use crate::{Error, Ignored, Rejection, SetSummary, Survey};

/// The path that a temporary file was to get.
pub(super) fn destination(path: &Path) -> Option<PathBuf> {
    Some(path.with_file_name(names::intent(path)?.name?))
}

fn paths(set: &SetSummary) -> impl Iterator<Item = &Path> {
    set.shards.iter().map(|(_, path)| path.as_path())
}

fn is_committed(set: &SetSummary) -> bool {
    !paths(set).all(names::is_temporary)
}

/// The names that a set has or was to have, each with its directory.
fn claims(set: &SetSummary) -> impl Iterator<Item = (Identity, &OsStr)> {
    paths(set).filter_map(|path| Some((Identity::of(directory::of(path)), names::stem(path)?)))
}

/// Marks the shards that are to be passed over, unless their set is asked for by its identity.
pub(super) fn mark<R: std::io::Read + std::io::Seek>(survey: &mut Survey<R>) {
    if !survey.candidates.iter().any(|it| it.identity.is_ok() && names::is_temporary(&it.path)) {
        return;
    }
    let (committed, pending): (Vec<_>, Vec<_>) = survey.sets().into_iter().partition(is_committed);
    let mut taken: HashSet<_> = committed.iter().flat_map(claims).collect();
    let mut marks: HashMap<&Path, Rejection> = HashMap::new();
    for set in &pending {
        let own: Vec<_> = claims(set).collect();
        let is_free = match own[..] {
            [] => committed.is_empty() && pending.len() == 1,
            _ => set.has_enough_shards() && !own.iter().any(|claim| taken.contains(claim)),
        };
        if is_free {
            taken.extend(own);
        } else {
            marks.extend(paths(set).map(|path| (path, Rejection::Unfinished)));
        }
    }

    // If several runs were killed, the latest counts.
    let replaces = |path: &&Path| names::intent(path).is_some_and(|intent| intent.replaces_set);
    let written = |set| {
        paths(set)
            .filter(replaces)
            .filter_map(|it| it.metadata().and_then(|it| it.modified()).ok())
            .max()
    };
    let mut replacing: Vec<_> = committed
        .iter()
        .filter(|set| set.has_enough_shards())
        .filter_map(|set| Some((written(set)?, set)))
        .collect();
    replacing.sort_by_key(|&(time, _)| std::cmp::Reverse(time));
    for (_, new) in replacing {
        if paths(new).any(|path| marks.contains_key(path)) {
            continue;
        }
        let own: HashSet<_> = claims(new).collect();
        let is_home = |path: &Path| {
            let home = Identity::of(directory::of(path));
            own.iter().any(|claim| claim.0 == home)
        };
        let is_own = |stem: &OsStr| own.iter().any(|claim| claim.1 == stem);
        let has_name = |old: &&SetSummary| {
            old.info != new.info
                && paths(old).any(|it| names::stem(it).is_some_and(is_own) && is_home(it))
        };
        for old in committed.iter().filter(has_name) {
            let outdated = super::stale::outdated(paths(old).collect(), is_own);
            marks.extend(outdated.filter(|path| is_home(path)).map(|it| (it, Rejection::Outdated)));
        }
    }
    survey.passed_over = marks.into_iter().map(|(path, why)| (path.into(), why)).collect();
}

/// Removes those of these files that killed runs left and that are of no use, and returns them.
pub fn remove_unfinished(files: &[Ignored]) -> Result<Vec<PathBuf>, Error> {
    let mut removed = Vec::new();
    for Ignored { path, .. } in files.iter().filter(|file| file.reason == Rejection::Unfinished) {
        let was_removed =
            temporary::remove_if_abandoned(path).map_err(Error::at("remove", path))?;
        removed.extend(was_removed.then(|| path.clone()));
    }
    Ok(removed)
}
