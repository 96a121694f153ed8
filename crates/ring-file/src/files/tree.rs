//! Walking a folder and writing inside one, without following links.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::directory;
use crate::Error;

/// Whether a file may be written through a link that has its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Links {
    Followed,
    Avoided,
}

impl Links {
    pub(super) fn bar(self, path: &Path) -> bool {
        self == Self::Avoided && path.is_symlink()
    }
}

/// What [`walk`] found at a path.
#[derive(Debug)]
#[non_exhaustive]
pub enum Kind {
    /// A regular file of this length.
    File(u64),
    /// A folder, which comes before its contents.
    Folder,
    /// A symbolic link.
    Link,
    /// A pipe, a socket or a device.
    Special,
    /// It could not be examined, or it is a folder that could not be listed.
    Unreadable(io::Error),
}

/// Everything below `root` in order, by its path from there, but for the folders to `skip`.
pub fn walk(root: &Path, skip: &[PathBuf]) -> Vec<(PathBuf, Kind)> {
    let skipped: Vec<_> = skip.iter().map(|path| directory::Identity::of(path)).collect();
    let (mut found, mut folders) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(folder) = folders.pop() {
        let start = folders.len();
        for entry in directory::entries(&root.join(&folder)) {
            let path = match entry {
                Ok(path) => path,
                Err(error) => {
                    found.push((folder.clone(), Kind::Unreadable(error)));
                    continue;
                }
            };
            let relative = folder.join(path.file_name().unwrap_or_default());
            let kind = match fs::symlink_metadata(&path) {
                Ok(it) if it.is_file() => Kind::File(it.len()),
                Ok(it) if it.is_symlink() => Kind::Link,
                Ok(it) if !it.is_dir() => Kind::Special,
                Ok(_) if skipped.contains(&directory::Identity::of(&path)) => continue,
                Ok(_) => {
                    folders.push(relative.clone());
                    Kind::Folder
                }
                Err(error) => Kind::Unreadable(error),
            };
            found.push((relative, kind));
        }
        folders[start..].reverse();
    }
    found
}

/// `root` joined with `relative`, unless a part of `relative` is a link.
pub fn inside(root: &Path, relative: &Path) -> Result<PathBuf, Error> {
    let mut path = root.to_owned();
    for part in relative.components() {
        path.push(part);
        if path.is_symlink() {
            return Err(Error::LinkInOutput { path });
        }
    }
    Ok(path)
}

/// Makes the folder `relative` inside `root` if it is not there, and returns it. It is closed to
/// those who may not list the folder that it `mirrors`, since its names would tell them something.
pub fn mirror_folder(root: &Path, relative: &Path, mirrors: &Path) -> Result<PathBuf, Error> {
    let path = inside(root, relative)?;
    if !path.is_dir() {
        directory::create_like(&path, mirrors).map_err(Error::at("create", &path))?;
    }
    Ok(path)
}
