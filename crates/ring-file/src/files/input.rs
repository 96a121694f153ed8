//! A source file that notices when it changes under its reader.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::Access;
use super::open::{self, Links};
use crate::{Error, Shown};

/// A file to read to its end. If it has changed by then, the last read fails.
#[derive(Debug)]
pub struct Input {
    file: File,
    label: PathBuf,
    opened: Metadata,
    access: Access,
}

impl Input {
    /// Opens a file, a device or a pipe.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(Error::at("open", path))?;
        Self::new(file, path, fs::canonicalize(path).is_ok()).map_err(Error::at("read", path))
    }

    /// Standard input, which may be a file too.
    #[cfg(any(unix, windows))]
    pub fn standard() -> Result<Self, Error> {
        #[cfg(unix)]
        let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
        #[cfg(windows)]
        let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
        let label = Path::new("standard input");
        handle
            .and_then(|handle| Self::new(handle.into(), label, false))
            .map_err(Error::at("read", label))
    }

    pub(super) fn new(file: File, label: &Path, has_name: bool) -> io::Result<Self> {
        let opened = file.metadata()?;
        // The mode of a nameless pipe says nothing about the bytes in it.
        let mut access = Access::default();
        if has_name || opened.is_file() {
            access = access.and(&Access::of_open(&file)?);
        }
        Ok(Self { file, label: label.into(), opened, access })
    }

    /// Its length, if it is a regular file.
    pub fn known_bytes(&self) -> Option<u64> {
        self.opened.is_file().then_some(self.opened.len())
    }

    /// What it was like when it was opened.
    pub fn metadata(&self) -> &Metadata {
        &self.opened
    }

    /// The most access that a file with its bytes should give.
    pub fn access(&self) -> &Access {
        &self.access
    }
}

/// The length and the BLAKE3 hash of a regular file, to compare with those of a set.
pub fn fingerprint(path: &Path) -> Result<(u64, [u8; 32]), Error> {
    let mut hasher = blake3::Hasher::new();
    let read = open::regular(path, Links::Followed).and_then(|file| hasher.update_reader(file));
    read.map_err(Error::at("read", path))?;
    Ok((hasher.count(), hasher.finalize().into()))
}

impl Read for Input {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(bytes)?;
        let is_end = len == 0 && !bytes.is_empty();
        if is_end && self.opened.is_file() && differ(&self.opened, &self.file.metadata()?) {
            let label = Shown(&self.label);
            return Err(io::Error::other(format!("{label} changed while it was being read")));
        }
        Ok(len)
    }
}

fn differ(old: &Metadata, new: &Metadata) -> bool {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        // A writer can put the modification time back, but not the change time. New links and
        // permissions move that too, and are harmless.
        let inode = |file: &Metadata| (file.nlink(), file.mode(), file.uid(), file.gid());
        let changed = |file: &Metadata| (file.ctime(), file.ctime_nsec());
        if inode(old) == inode(new) && changed(old) != changed(new) {
            return true;
        }
    }
    old.len() != new.len() || old.modified().ok() != new.modified().ok()
}
