//! Files that appear whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::stamp::Sighting;
use super::temporary::{Temporary, hold_interruptions};
use super::turn::Turn;
use super::{Access, Overwrite, directory, open};
use crate::{Error, Shown};

/// A file that appears whole or not at all. Until it is committed it is a temporary file beside its
/// destination, and dropping it removes it.
///
/// A pipe, a device or an inherited descriptor is written directly, since a rename would destroy it.
#[derive(Debug)]
pub struct NewFile {
    file: File,
    temporary: Option<Temporary>,
    /// With what was there at the start, which alone may be replaced.
    destination: Sighting,
    overwrite: Overwrite,
}

impl NewFile {
    /// Starts the file, creating its directory if need be. It keeps the owner and permissions of a
    /// file that it replaces.
    pub fn create(path: &Path, overwrite: Overwrite) -> Result<Self, Error> {
        Self::direct(path, overwrite)
            .unwrap_or_else(|| Self::regular(path, overwrite, false, Option::unwrap_or_default))
    }

    /// The same for a file that gives no more access than `limit`, or than one that it replaces.
    pub fn create_within(path: &Path, overwrite: Overwrite, limit: &Access) -> Result<Self, Error> {
        Self::direct(path, overwrite)
            .unwrap_or_else(|| Self::limited(path, overwrite, false, limit))
    }

    pub(super) fn limited(
        path: &Path,
        overwrite: Overwrite,
        replaces_set: bool,
        limit: &Access,
    ) -> Result<Self, Error> {
        Self::regular(path, overwrite, replaces_set, |old| limit.and(&old.unwrap_or_default()))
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
        let destination = Sighting { path: path.into(), stamp: None };
        let direct = |file| Self { file, temporary: None, destination, overwrite };
        Some(file.map(direct).map_err(Error::at("open", path)))
    }

    /// `access` is given that of the file which is replaced, if there is one.
    pub(super) fn regular(
        path: &Path,
        overwrite: Overwrite,
        replaces_set: bool,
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
        let destination = Sighting::now(directory::target(path));
        if fs::metadata(&destination.path).is_ok_and(|old| !old.is_file()) {
            return Err(Error::at("replace", path)(io::Error::other("it is not a regular file")));
        }
        let (home, access) =
            (directory::of(&destination.path), access(Access::of(&destination.path).ok()));
        directory::create(home).map_err(Error::at("create", home))?;
        let (file, temporary) = Temporary::create(&destination.path, replaces_set, &access)
            .map_err(Error::at("write in", home))?;
        Ok(Self { file, temporary: Some(temporary), destination, overwrite })
    }

    /// Syncs the file and gives it its name, unless another program has put a file there meanwhile.
    pub fn commit(self) -> Result<(), Error> {
        Self::commit_all(vec![self])
    }

    /// Syncs all the files before giving any its name.
    pub fn commit_all(files: Vec<Self>) -> Result<(), Error> {
        commit(files, &[], || Ok(()))
    }

    /// Writes `bytes`, then commits.
    pub fn commit_with(mut self, bytes: &[u8]) -> Result<(), Error> {
        self.file.write_all(bytes).map_err(Error::at("write", &self.destination.path))?;
        self.commit()
    }

    /// Whether it is a regular file of our own, which can have holes.
    pub(super) fn is_fresh(&self) -> bool {
        self.temporary.is_some()
    }

    /// Appends zeros, as a hole if it can.
    pub(super) fn pad(&mut self, bytes: u64) -> Result<(), Error> {
        let padded = match self.temporary {
            Some(_) => self.file.stream_position().and_then(|len| self.file.set_len(len + bytes)),
            None => io::copy(&mut io::repeat(0).take(bytes), &mut self.file).map(drop),
        };
        padded.map_err(Error::at("write", &self.destination.path))
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", Shown(&self.destination.path)))
    }
}

/// Syncs every file, waits for its turn, and renames them all if their destinations and the
/// `watched` paths are as they were seen. No interruption falls between the renames.
///
/// The first rename commits the files. `committed` is called right after it, so that a killed run
/// leaves temporary files until all is done. From then on a file that cannot be renamed is kept: with
/// the old ones partly gone, it may be needed, and a scan finds it by its contents.
pub(super) fn commit<T>(
    files: Vec<NewFile>,
    watched: &[Sighting],
    committed: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    let (mut renames, mut destinations) = (Vec::new(), Vec::new());
    for NewFile { file, temporary, destination, overwrite } in files {
        let sync = if temporary.is_some() { open::sync } else { open::sync_if_disk };
        sync(&file).map_err(Error::at("sync", &destination.path))?;
        if let Some(temporary) = temporary {
            // The open file holds the lock that marks it as ours.
            renames.push((temporary, overwrite, file));
            destinations.push(destination);
        }
    }
    let homes = || destinations.iter().map(|destination| directory::of(&destination.path));
    directory::sync_all(homes())?;
    let turn = Turn::to_write(homes().chain(watched.iter().map(|it| directory::of(&it.path))))?;
    for (destination, (_, overwrite, _)) in destinations.iter().zip(&renames) {
        destination.confirm().map_err(|changed| match overwrite {
            Overwrite::Never => Error::Exists { path: destination.path.clone() },
            Overwrite::Allowed => changed,
        })?;
    }
    watched.iter().try_for_each(Sighting::confirm)?;

    let _hold = hold_interruptions();
    let mut rename = |Sighting { path, .. }: &Sighting| {
        let Some((temporary, overwrite, _lock)) = renames.pop() else { return Ok(()) };
        temporary.rename(path, overwrite).map_err(Error::at("rename a temporary file to", path))?;
        if overwrite == Overwrite::Allowed {
            renames.iter_mut().for_each(|(temporary, ..)| temporary.keep());
        }
        Ok::<_, Error>(())
    };
    let mut left = destinations.iter().rev();
    left.by_ref().take(1).try_for_each(&mut rename)?;
    let result = committed();
    left.try_for_each(rename)?;
    drop(turn);
    directory::sync_all(homes())?;
    result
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
