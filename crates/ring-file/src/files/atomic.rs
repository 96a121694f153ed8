//! Files that appear whole or not at all.

use std::collections::BTreeSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::temporary::{Temporary, hold_interruptions};
use super::{Access, Overwrite, directory};
use crate::{Error, Shown};

/// A file that appears whole or not at all. Until it is committed it is a temporary file beside its
/// destination, and dropping it removes it.
///
/// A pipe, a device or an inherited descriptor is written directly, since a rename would destroy it.
#[derive(Debug)]
pub struct NewFile {
    file: File,
    temporary: Option<Temporary>,
    destination: PathBuf,
    overwrite: Overwrite,
}

impl NewFile {
    /// Starts the file, creating its directory if need be. It keeps the owner and permissions of a
    /// file that it replaces.
    pub fn create(path: &Path, overwrite: Overwrite) -> Result<Self, Error> {
        Self::direct(path, overwrite)
            .unwrap_or_else(|| Self::regular(path, overwrite, Option::unwrap_or_default))
    }

    /// The same for a file that gives no more access than `limit`, or than one that it replaces.
    pub fn create_within(path: &Path, overwrite: Overwrite, limit: &Access) -> Result<Self, Error> {
        Self::direct(path, overwrite).unwrap_or_else(|| Self::limited(path, overwrite, limit))
    }

    pub(super) fn limited(
        path: &Path,
        overwrite: Overwrite,
        limit: &Access,
    ) -> Result<Self, Error> {
        Self::regular(path, overwrite, |old| limit.and(&old.unwrap_or_default()))
    }

    /// Opens what is not to be replaced by a regular file.
    fn direct(path: &Path, overwrite: Overwrite) -> Option<Result<Self, Error>> {
        let kind = fs::metadata(path).ok()?.file_type();
        let is_descriptor = ["/dev/fd", "/dev/stdout", "/dev/stderr", "/proc/self/fd"]
            .iter()
            .any(|prefix| path.starts_with(prefix));
        if kind.is_file() && !is_descriptor {
            return None;
        }
        #[cfg(unix)]
        if std::os::unix::fs::FileTypeExt::is_block_device(&kind) && overwrite == Overwrite::Never {
            return Some(Err(Error::Exists { path: path.into() }));
        }
        let file = OpenOptions::new().write(true).append(kind.is_file()).open(path);
        let direct = |file| Self { file, temporary: None, destination: path.into(), overwrite };
        Some(file.map(direct).map_err(Error::at("open", path)))
    }

    /// `access` is given that of the file which is replaced, if there is one.
    pub(super) fn regular(
        path: &Path,
        overwrite: Overwrite,
        access: impl FnOnce(Option<Access>) -> Access,
    ) -> Result<Self, Error> {
        match fs::symlink_metadata(path) {
            Ok(_) if overwrite == Overwrite::Never => {
                return Err(Error::Exists { path: path.into() });
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(Error::at("write", path)(error));
            }
            _ => {}
        }
        // A link stays a link, and the new bytes land on the disk that it points to.
        let destination = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        if fs::metadata(&destination).is_ok_and(|old| !old.is_file()) {
            return Err(Error::at("replace", path)(io::Error::other("it is not a regular file")));
        }
        let home = directory::of(&destination);
        directory::create(home).map_err(Error::at("create", home))?;
        let (file, temporary) = Temporary::create(home, &access(Access::of(&destination).ok()))
            .map_err(Error::at("write in", home))?;
        Ok(Self { file, temporary: Some(temporary), destination, overwrite })
    }

    /// Syncs the file and gives it its name.
    pub fn commit(self) -> Result<(), Error> {
        Self::commit_all(vec![self])
    }

    /// Syncs all the files before giving any its name.
    pub fn commit_all(files: Vec<Self>) -> Result<(), Error> {
        commit(files, || Ok(()))
    }

    /// Writes `bytes`, then commits.
    pub fn commit_with(mut self, bytes: &[u8]) -> Result<(), Error> {
        self.file.write_all(bytes).map_err(Error::at("write", &self.destination))?;
        self.commit()
    }

    /// Appends zeros, as a hole if it can.
    pub(super) fn pad(&mut self, bytes: u64) -> Result<(), Error> {
        let padded = match self.temporary {
            Some(_) => self.file.stream_position().and_then(|len| self.file.set_len(len + bytes)),
            None => io::copy(&mut io::repeat(0).take(bytes), &mut self.file).map(drop),
        };
        padded.map_err(Error::at("write", &self.destination))
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", Shown(&self.destination)))
    }
}

/// Syncs every file before renaming any, and calls `afterwards` once the names are synced too. No
/// interruption falls between the first rename and its return.
///
/// From the first replacement on, a file that cannot be renamed is kept: with the old ones partly
/// gone, it may be needed, and a scan finds it by its contents.
pub(super) fn commit<T>(
    files: Vec<NewFile>,
    afterwards: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    let (mut directories, mut renames) = (BTreeSet::new(), Vec::new());
    for NewFile { file, temporary, destination, overwrite } in files {
        let Some(temporary) = temporary else { continue };
        file.sync_all().map_err(Error::at("sync", &destination))?;
        directories.insert(directory::of(&destination).to_owned());
        renames.push((temporary, destination, overwrite));
    }
    let sync_directories = || {
        directories
            .iter()
            .try_for_each(|path| directory::sync(path).map_err(Error::at("sync", path)))
    };
    sync_directories()?;
    let _hold = hold_interruptions();
    while let Some((temporary, destination, overwrite)) = renames.pop() {
        temporary
            .rename(&destination, overwrite)
            .map_err(Error::at("rename a temporary file to", &destination))?;
        if overwrite == Overwrite::Allowed {
            renames.iter_mut().for_each(|(temporary, ..)| temporary.keep());
        }
    }
    sync_directories()?;
    afterwards()
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| self.named(error))
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        self.file.write_vectored(parts).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for NewFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to).map_err(|error| self.named(error))
    }
}
