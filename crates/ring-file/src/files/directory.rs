//! Making, syncing and telling apart directories.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::Error;

pub(super) fn of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(super) fn create(path: &Path) -> io::Result<()> {
    let created =
        path.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists());
    let parents: Vec<&Path> = created.map(of).collect();
    fs::create_dir_all(path)?;
    parents.into_iter().try_for_each(sync)
}

#[cfg_attr(not(unix), allow(unused_variables, unused_mut))]
pub(super) fn create_with_mode(path: &Path, mode: u32) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, mode);
    create(of(path))?;
    builder.recursive(true).create(path)?;
    sync(of(path))
}

/// Never anything else, since opening a pipe could block.
#[cfg(unix)]
pub(super) fn open(path: &Path) -> io::Result<fs::File> {
    use rustix::fs::{Mode, OFlags};
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}

/// Only Unix can sync a directory, and there not every file system.
#[cfg_attr(not(unix), allow(unused_variables))]
pub(super) fn sync(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    match open(path) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {}
        directory => sync_open(&directory?)?,
    }
    Ok(())
}

#[cfg(unix)]
pub(super) fn sync_open(directory: &fs::File) -> io::Result<()> {
    use super::open::{is_unsupported, sync};
    sync(directory).or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

pub(super) fn sync_all<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<(), Error> {
    let paths: BTreeSet<&Path> = paths.into_iter().collect();
    paths.into_iter().try_for_each(|path| sync(path).map_err(Error::at("sync", path)))
}

/// Where a link leads, or else the path itself. Resolving a whole path is slow in a deep tree.
pub(super) fn target(path: &Path) -> PathBuf {
    path.is_symlink().then(|| fs::canonicalize(path).ok()).flatten().unwrap_or_else(|| path.into())
}

/// The same for every path to one entry of a directory.
pub(super) fn place(path: &Path) -> (Identity, OsString) {
    let target = target(path);
    (Identity::of(of(&target)), target.file_name().unwrap_or_default().into())
}

/// Its entries in order, after any errors.
pub(super) fn entries(path: &Path) -> Vec<io::Result<PathBuf>> {
    let mut entries: Vec<_> = match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| Ok(entry?.path())).collect(),
        Err(error) => vec![Err(error)],
    };
    entries.sort_by(|a, b| a.as_ref().ok().cmp(&b.as_ref().ok()));
    entries
}

/// The same for every spelling of one directory.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl Identity {
    pub(super) fn of(directory: &Path) -> Self {
        #[cfg(unix)]
        if let Ok(found) = fs::metadata(directory) {
            use std::os::unix::fs::MetadataExt;
            return Self::Inode(found.dev(), found.ino());
        }
        let real = fs::canonicalize(directory).or_else(|_| std::path::absolute(directory));
        Self::Path(real.unwrap_or_else(|_| directory.into()))
    }

    /// The directory that has the bytes of a file, which may be a link.
    pub(super) fn holding(file: &Path) -> Self {
        place(file).0
    }
}

/// For each directory that holds some of these shards, given by index and path: how many are nowhere
/// else, and so would be lost with it. Different spellings of a directory count as one.
pub fn shards_by_directory<'a>(
    shards: impl IntoIterator<Item = (usize, &'a Path)>,
) -> Vec<(&'a Path, usize)> {
    let (mut directories, mut homes) = (BTreeMap::new(), BTreeMap::new());
    for (index, path) in shards {
        let home = Identity::holding(path);
        directories.entry(home.clone()).or_insert(of(path));
        let only = homes.entry(index).or_insert(Some(home.clone()));
        only.take_if(|only| *only != home);
    }
    let count = |home| homes.values().flatten().filter(|&only| *only == home).count();
    let mut counts: Vec<_> =
        directories.into_iter().map(|(home, path)| (path, count(home))).collect();
    counts.sort();
    counts
}
