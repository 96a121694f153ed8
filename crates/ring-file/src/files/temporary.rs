//! Temporary files, listed so that an interrupted process can remove them.
//!
//! Each is locked for as long as its writer lives, which tells it from those of a killed one.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard};

use tempfile::TempPath;

use super::open::{self, Links};
use super::{Access, Overwrite, names};
use crate::pipeline::lock;

static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static INTERRUPTION: RwLock<()> = RwLock::new(());

/// Removes this process's unfinished files, and then calls `exit`, which should end the process.
/// It is for a thread that has received a signal.
///
/// A set of files that has begun to take its names finishes first. No new file starts meanwhile.
pub fn discard_unfinished(exit: impl FnOnce()) {
    let _alone = INTERRUPTION.write().unwrap_or_else(PoisonError::into_inner);
    lock(&UNFINISHED).iter().for_each(|path| _ = fs::remove_file(path));
    exit();
}

/// Makes [`discard_unfinished`] wait. A thread must not take two.
pub(super) fn hold_interruptions() -> RwLockReadGuard<'static, ()> {
    INTERRUPTION.read().unwrap_or_else(PoisonError::into_inner)
}

/// The name of a file that is removed when this is dropped.
#[derive(Debug)]
pub(super) struct Temporary {
    path: TempPath,
    listing: Listing,
}

#[derive(Debug)]
struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        lock(&UNFINISHED).remove(&self.0);
    }
}

impl Temporary {
    pub(super) fn create(
        destination: &Path,
        replaces_set: bool,
        access: &Access,
    ) -> io::Result<(File, Self)> {
        let _hold = hold_interruptions();
        let create = |path: &Path| {
            let file = access.create(path)?;
            // Until it is locked it looks abandoned. If it is removed for that, another name is drawn.
            _ = file.lock();
            if path.exists() { Ok(file) } else { Err(io::ErrorKind::AlreadyExists.into()) }
        };
        let (file, path) = tempfile::Builder::new()
            .prefix(&names::of_temporary(destination, replaces_set))
            .rand_bytes(names::RANDOM_LETTERS)
            .make_in(super::directory::of(destination), create)?
            .into_parts();
        lock(&UNFINISHED).insert(path.to_path_buf());
        Ok((file, Self { listing: Listing(path.to_path_buf()), path }))
    }

    /// From now on the file stays, even if it is never renamed.
    pub(super) fn keep(&mut self) {
        self.path.disable_cleanup(true);
        lock(&UNFINISHED).remove(&self.listing.0);
    }

    pub(super) fn rename(self, to: &Path, overwrite: Overwrite) -> io::Result<()> {
        if overwrite == Overwrite::Allowed {
            return Ok(self.path.persist(to)?);
        }
        match self.path.persist_noclobber(to) {
            Err(refusal) if refusal.error.kind() != io::ErrorKind::AlreadyExists => {
                claim_and_rename(refusal.path, to)
            }
            result => Ok(result?),
        }
    }
}

/// For file systems that have neither hard links nor a rename that refuses to replace.
fn claim_and_rename(from: TempPath, to: &Path) -> io::Result<()> {
    File::create_new(to)?;
    Ok(from.persist(to).inspect_err(|_| _ = fs::remove_file(to))?)
}

/// Whether a temporary file is still being written.
pub(super) enum Writer {
    Alive,
    /// While this lasts, a writer that has only just made the file waits.
    Dead(#[allow(dead_code, reason = "it holds a lock")] File),
    /// The file cannot be opened, or the file system has no locks.
    Unknown,
}

impl Writer {
    pub(super) fn of(path: &Path) -> Self {
        let Ok(file) = open::regular(path, Links::Avoided) else { return Self::Unknown };
        match file.try_lock_shared() {
            Ok(()) => Self::Dead(file),
            Err(TryLockError::WouldBlock) => Self::Alive,
            Err(_) => Self::Unknown,
        }
    }
}

/// Removes a temporary file whose writer is known to be dead, and says whether it did.
pub(super) fn remove_if_abandoned(path: &Path) -> io::Result<bool> {
    let Some(Writer::Dead(_lock)) = names::intent(path).map(|_| Writer::of(path)) else {
        return Ok(false);
    };
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        result => result.map(|()| true),
    }
}
