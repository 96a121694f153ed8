//! Noticing that a path no longer leads to the file that it did.

use std::fs::{self, Metadata};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use crate::Error;

/// The same for as long as a file is neither replaced nor written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stamp(u64);

impl Stamp {
    pub(super) fn of(file: &Metadata) -> Self {
        let mut hasher = DefaultHasher::new();
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            (file.dev(), file.ino()).hash(&mut hasher);
        }
        (file.len(), file.modified().ok()).hash(&mut hasher);
        Self(hasher.finish())
    }

    /// That of the file which a path leads to, if there is one.
    pub fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().as_ref().map(Self::of)
    }
}

/// What a path led to at some moment, which may be nothing.
#[derive(Clone, Debug)]
pub(super) struct Sighting {
    pub(super) path: PathBuf,
    pub(super) stamp: Option<Stamp>,
}

impl Sighting {
    pub(super) fn now(path: PathBuf) -> Self {
        Self { stamp: Stamp::at(&path), path }
    }

    pub(super) fn confirm(&self) -> Result<(), Error> {
        if Stamp::at(&self.path) == self.stamp {
            Ok(())
        } else {
            Err(Error::Changed { path: self.path.clone() })
        }
    }
}
