//! Files that appear whole or not at all.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, IoSlice, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::{Overwrite, names};
use crate::{Error, Shown};

/// A file that appears whole or not at all. Until it is committed it is a temporary file beside its
/// destination, and dropping it removes it.
#[derive(Debug)]
pub struct NewFile {
    file: NamedTempFile,
    destination: PathBuf,
    overwrite: Overwrite,
}

impl NewFile {
    /// Starts the file, creating its directory if need be.
    pub fn create(path: &Path, overwrite: Overwrite) -> Result<Self, Error> {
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
        let old = fs::metadata(&destination).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(Error::at("replace", path)(io::Error::other("it is not a regular file")));
        }
        let directory = directory_of(&destination);
        create_directory(directory).map_err(Error::at("create", directory))?;
        let create = |path: &Path| {
            let file = File::create_new(path)?;
            // Some file systems have no permissions to keep.
            old.iter().for_each(|old| _ = file.set_permissions(old.permissions()));
            Ok(file)
        };
        let file =
            tempfile::Builder::new().prefix(names::TEMPORARY_PREFIX).make_in(directory, create);
        Ok(Self { file: file.map_err(Error::at("write in", directory))?, destination, overwrite })
    }

    /// Syncs the file and gives it its name.
    pub fn commit(self) -> Result<(), Error> {
        commit(vec![self])
    }

    /// Syncs all the files before giving any its name.
    pub fn commit_all(files: Vec<Self>) -> Result<(), Error> {
        commit(files)
    }

    /// Writes `bytes`, then commits.
    pub fn commit_with(self, bytes: &[u8]) -> Result<(), Error> {
        self.file.as_file().write_all(bytes).map_err(Error::at("write", &self.destination))?;
        self.commit()
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", Shown(&self.destination)))
    }
}

/// Syncs every file before renaming any. From the first rename on, a file that cannot be renamed is
/// kept: with the old ones partly gone, it may be needed, and a scan finds it by its contents.
fn commit(mut files: Vec<NewFile>) -> Result<(), Error> {
    let mut directories = BTreeSet::new();
    for pending in &files {
        pending.file.as_file().sync_all().map_err(Error::at("sync", &pending.destination))?;
        directories.insert(directory_of(&pending.destination).to_owned());
    }
    let sync_directories = || {
        directories
            .iter()
            .try_for_each(|path| sync_directory(path).map_err(Error::at("sync", path)))
    };
    sync_directories()?;
    while let Some(NewFile { file, destination, overwrite }) = files.pop() {
        let renamed = match overwrite {
            Overwrite::Allowed => file.persist(&destination),
            Overwrite::Never => file.persist_noclobber(&destination),
        };
        if let Err(failure) = renamed {
            return Err(Error::at("rename a temporary file to", &destination)(failure.error));
        }
        if overwrite == Overwrite::Allowed {
            files.iter_mut().for_each(|pending| pending.file.disable_cleanup(true));
        }
    }
    sync_directories()
}

pub(super) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn create_directory(path: &Path) -> io::Result<()> {
    let created =
        path.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists());
    let parents: Vec<&Path> = created.map(directory_of).collect();
    fs::create_dir_all(path)?;
    parents.into_iter().try_for_each(sync_directory)
}

/// Only Unix can sync a directory, and there not every file system.
fn sync_directory(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(path).and_then(|directory| directory.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result,
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.as_file().write(bytes).map_err(|error| self.named(error))
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        self.file.as_file().write_vectored(parts).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for NewFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.as_file().seek(to).map_err(|error| self.named(error))
    }
}
