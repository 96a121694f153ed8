//! Temporary files, listed so that an interrupted process can remove them.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard};

use tempfile::TempPath;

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
    pub(super) fn create(directory: &Path, access: &Access) -> io::Result<(File, Self)> {
        let _hold = hold_interruptions();
        let (file, path) = tempfile::Builder::new()
            .prefix(names::TEMPORARY_PREFIX)
            .make_in(directory, |path| access.create(path))?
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
