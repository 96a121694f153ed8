//! Making, syncing and telling apart directories.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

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

/// Creates a directory that gives its group and others no more than `model` gives them.
#[cfg_attr(not(unix), allow(unused_variables, unused_mut))]
pub(super) fn create_like(path: &Path, model: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, MetadataExt};
        builder.mode(fs::metadata(model)?.mode() & 0o777 | 0o700);
    }
    create(of(path))?;
    builder.recursive(true).create(path)?;
    sync(of(path))
}

/// Only Unix can sync a directory, and there not every file system.
pub(super) fn sync(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(path).and_then(|directory| directory.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result,
    }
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
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
        Self::of(of(&fs::canonicalize(file).unwrap_or_else(|_| file.into())))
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
