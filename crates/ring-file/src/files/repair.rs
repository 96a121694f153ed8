//! Restoring a whole set on disk.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::open::Links;
use super::places::Places;
use super::stamp::Sighting;
use super::tree::Tree;
use super::turn::Turn;
use super::{NewFile, Overwrite, ShardFile, atomic, directory, folders, killed, names};
use crate::{Error, Options, Rejection, Report, Set, Shown};

/// What [`repair`] found and did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// The state of the set beforehand.
    pub before: Report,
    /// The index and path of each shard written.
    pub written: Vec<(usize, PathBuf)>,
    /// Each file that could not be written or removed, and why. The set is whole without them.
    pub obstacles: Vec<(PathBuf, String)>,
}

/// Restores every shard of the set to the bytes that were encoded. If any data is lost, it changes
/// nothing.
///
/// A damaged shard is replaced where it is. A missing one is named like its siblings and goes to
/// whichever of the `directories`, or of its siblings' if none is given, has the fewest shards. So
/// does one that cannot be replaced. A directory that is full or read-only is passed over, and if
/// that leaves a shard with no place, the others are still written before the error is returned.
///
/// It finishes or undoes what a killed run began. It stops if another program replaces a shard.
pub fn repair(
    set: &Set<ShardFile>,
    directories: &[PathBuf],
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Repair, Error> {
    repair_at(Places::new(set, directories, Links::Followed), set, overwrite, options)
}

/// [`repair`] for a set that was found below `roots`. New shards go to the set's folder in each of
/// the `outputs`, or without any in each of the roots, and never through a link.
pub fn repair_in_tree(
    set: &Set<ShardFile>,
    roots: &[PathBuf],
    outputs: &[PathBuf],
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Repair, Error> {
    let shards = set.holdings.members.iter().map(|member| member.source.path.as_path());
    let folder = folders::choose(shards.clone(), roots).folder;
    let home = |root: &PathBuf| Tree::new(root).path(folder);
    let mut homes = outputs.iter().map(home).collect::<Result<Vec<_>, _>>()?;
    if homes.is_empty() && shards.clone().all(|shard| folders::of_shard(shard, roots).1 == folder) {
        homes.extend(roots.iter().filter(|root| root.is_dir()).flat_map(home));
    }
    repair_at(Places::new(set, &homes, Links::Avoided), set, overwrite, options)
}

fn repair_at(
    places: Places<'_>,
    set: &Set<ShardFile>,
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Repair, Error> {
    // Before the long read, so that these are the files which the survey judged.
    let outdated = set.ignored.iter().filter(|file| file.reason == Rejection::Outdated);
    let outdated: Vec<Sighting> = outdated.map(|file| Sighting::now(file.path.clone())).collect();
    let before = set.verify(options)?;
    set.confirm_unchanged()?;
    if !before.lost.is_empty() {
        return Err(Error::Unrecoverable { lost: before.lost });
    }
    let mut work = Work {
        set,
        places,
        watched: set.sightings(),
        outdated,
        renames: Vec::new(),
        lacking: (0..set.info().code().total_shards()).collect(),
        written: Vec::new(),
        failures: Vec::new(),
    };
    let mut targets = Vec::new();
    for (shard, member) in before.shards.iter().zip(&set.holdings.members) {
        // An archive that holds a shard may hold more, so it stays as it is.
        let is_archive = member.identity.is_embedded && names::stem(&shard.path).is_none();
        if is_archive || names::is_temporary(&shard.path) {
            continue;
        }
        if shard.is_intact() {
            work.lacking.remove(&shard.index);
        } else {
            let (index, path) = (shard.index, shard.path.clone());
            targets.push(Target { index, path, overwrite: Overwrite::Allowed, is_new: false });
        }
    }
    // A shard that a killed run left under a temporary name still lacks its proper file.
    for shard in before.shards.iter().filter(|shard| shard.is_intact()) {
        if let Some(path) = killed::destination(&shard.path).filter(|path| work.is_free(path))
            && work.lacking.remove(&shard.index)
        {
            work.renames.push((shard.index, shard.path.clone(), Sighting::now(path)));
        }
    }
    // Each failure rules out a file or a directory, so the rounds end.
    loop {
        for &index in &work.lacking {
            if targets.iter().all(|target| target.index != index)
                && let Some((path, overwrite)) = work.places.take(index, overwrite)
            {
                targets.push(Target { index, path, overwrite, is_new: true });
            }
        }
        if targets.is_empty() {
            return work.finish(before);
        }
        work.write(std::mem::take(&mut targets), options)?;
    }
}

struct Target {
    index: usize,
    path: PathBuf,
    overwrite: Overwrite,
    /// Otherwise it replaces a damaged shard.
    is_new: bool,
}

struct Work<'a> {
    set: &'a Set<ShardFile>,
    places: Places<'a>,
    /// The set's shards, which must stay as they were read.
    watched: Vec<Sighting>,
    /// What a killed run had yet to remove.
    outdated: Vec<Sighting>,
    /// What it had yet to rename: the index, the temporary file and its destination.
    renames: Vec<(usize, PathBuf, Sighting)>,
    /// The indices that have no good file yet.
    lacking: BTreeSet<usize>,
    written: Vec<(usize, PathBuf)>,
    failures: Vec<(PathBuf, Error)>,
}

impl Work<'_> {
    fn is_free(&self, path: &Path) -> bool {
        let is_there = |old: &Sighting| directory::place(&old.path) == directory::place(path);
        path.symlink_metadata().is_err() || self.outdated.iter().any(is_there)
    }

    /// Writes those of the targets that can be written, in one pass over the set.
    fn write(&mut self, targets: Vec<Target>, options: &Options<'_>) -> Result<(), Error> {
        let start = |Target { index, path, overwrite, is_new }: &Target| {
            let access = |old: Option<_>| {
                old.filter(|_| !is_new).unwrap_or_else(|| self.places.access(path))
            };
            (*index, Attempt(NewFile::regular(path, *overwrite, false, access)))
        };
        let mut attempts: Vec<_> = targets.iter().map(start).collect();
        if attempts.iter().any(|(_, attempt)| attempt.0.is_ok()) {
            let rewritten = self.set.rewrite(&mut attempts, options);
            self.watched.iter().try_for_each(Sighting::confirm).and(rewritten)?;
        }
        // Windows does not replace a file that is open.
        if cfg!(windows) {
            self.set.close();
        }
        for (target, (_, Attempt(file))) in targets.into_iter().zip(attempts) {
            let watched = &self.watched;
            let seen = || Ok(Sighting::now(target.path.clone()));
            match file.and_then(|file| atomic::commit(vec![file], watched, seen)) {
                Ok(seen) => {
                    self.watched.retain(|old| old.path != seen.path);
                    self.watched.push(seen);
                    self.lacking.remove(&target.index);
                    self.written.push((target.index, target.path));
                }
                Err(error) if error.is_of_the_machine() => return Err(error),
                Err(error @ (Error::Changed { .. } | Error::Busy { .. })) => return Err(error),
                Err(error) => {
                    if target.is_new {
                        self.places.avoid(&target.path);
                    }
                    self.failures.push((target.path, error));
                }
            }
        }
        Ok(())
    }

    /// Does what is left of a killed run, in an order that another kill leaves just as clear.
    fn tidy(&mut self) -> Result<(), Error> {
        let temporaries = || self.set.paths().filter(|path| names::is_temporary(path));
        if temporaries().next().is_none() && self.outdated.is_empty() {
            return Ok(());
        }
        self.set.close();
        let homes = || self.watched.iter().chain(&self.outdated).map(|it| directory::of(&it.path));
        let _turn = Turn::to_write(homes())?;
        let destinations = self.renames.iter().map(|(.., destination)| destination);
        self.watched.iter().chain(destinations.clone()).try_for_each(Sighting::confirm)?;
        let overwritten: Vec<_> = destinations.map(|it| directory::place(&it.path)).collect();
        let is_left = |old: &&Sighting| {
            old.confirm().is_ok() && !overwritten.contains(&directory::place(&old.path))
        };
        let mut remove = |path: &PathBuf| {
            let removal = fs::remove_file(path).map_err(Error::at("remove", path));
            self.failures.extend(removal.err().map(|error| (path.clone(), error)));
        };
        self.outdated.iter().filter(is_left).for_each(|old| remove(&old.path));
        directory::sync_all(homes())?;
        for (index, from, Sighting { path, .. }) in &self.renames {
            fs::rename(from, path).map_err(Error::at("rename a temporary file to", path))?;
            self.written.push((*index, path.clone()));
        }
        temporaries().filter(|path| path.exists()).for_each(remove);
        directory::sync_all(homes())
    }

    fn finish(mut self, before: Report) -> Result<Repair, Error> {
        if self.lacking.is_empty() {
            self.tidy()?;
        }
        self.written.sort();
        if !self.lacking.is_empty() {
            return Err(self.shortfall());
        }
        // Those of other files may be all that there is of them.
        let name = names::usual(self.set.paths().map(PathBuf::as_path), self.set.info().id());
        for file in &self.set.ignored {
            if names::stem(&file.path).is_none_or(|stem| stem == name)
                || !super::is_shard(&file.path)
            {
                let removal = killed::remove_unfinished(std::slice::from_ref(file));
                self.failures.extend(removal.err().map(|error| (file.path.clone(), error)));
            }
        }
        let obstacles = self.failures.into_iter().map(|(path, error)| (path, error.to_string()));
        Ok(Repair { before, written: self.written, obstacles: obstacles.collect() })
    }

    fn shortfall(&self) -> Error {
        let lacking: Vec<String> = self.lacking.iter().map(usize::to_string).collect();
        let failures = self.failures.iter().map(|(_, error)| format!("\n  {error}"));
        let wrote = |(index, path): &(usize, PathBuf)| {
            format!("\n  but wrote shard {index} to {}", Shown(path))
        };
        let lines: String = failures.chain(self.written.iter().map(wrote)).collect();
        let kind = match self.failures.last() {
            Some((_, Error::Io { cause, .. })) => cause.kind(),
            _ => io::ErrorKind::Other,
        };
        let cause = io::Error::new(kind, format!("no directory has a place{lines}"));
        let noun = if lacking.len() == 1 { "shard" } else { "shards" };
        Error::io(format!("write {noun} {}", lacking.join(", ")), cause)
    }
}

/// A file whose failure does not stop the others. It is removed at once, which gives them its room.
struct Attempt(Result<NewFile, Error>);

impl Attempt {
    fn step(&mut self, step: impl FnOnce(&mut NewFile) -> io::Result<()>) {
        if let Ok(Err(cause)) = self.0.as_mut().map(step) {
            self.0 = Err(Error::io("write", cause));
        }
    }
}

impl Write for Attempt {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.step(|file| file.write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Attempt {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let mut position = 0;
        self.step(|file| file.seek(to).map(|now| position = now));
        Ok(position)
    }
}
