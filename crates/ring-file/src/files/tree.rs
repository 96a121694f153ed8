//! Walking a folder and writing inside one, without following links.

use std::io;
use std::path::{Path, PathBuf};

use super::Input;
use super::cursor::Cursor;
pub use super::cursor::Kind;
use super::directory::{self, Identity};
use crate::Error;

/// Everything below `root` in order, by its path from there. The folders to `skip` are not entered.
pub fn walk(root: &Path, skip: &[PathBuf]) -> Vec<(PathBuf, Kind)> {
    let skipped: Vec<_> = skip.iter().map(|path| Identity::of(path)).collect();
    let (mut found, mut folders, mut cursor) =
        (Vec::new(), vec![PathBuf::new()], Cursor::new(root));
    while let Some(folder) = folders.pop() {
        let start = folders.len();
        match cursor.go(&folder, None).and_then(|()| cursor.list(&skipped)) {
            Err(error) => found.push((folder, Kind::Unreadable(error))),
            Ok(entries) => {
                for (name, kind) in entries {
                    folders.extend(matches!(kind, Kind::Folder).then(|| folder.join(&name)));
                    found.push((folder.join(name), kind));
                }
            }
        }
        folders[start..].reverse();
    }
    found
}

/// A folder whose contents are reached one name at a time, so that no link is followed however the
/// tree changes meanwhile. Paths are from its root, and each costs as much as it differs from the last.
#[derive(Debug)]
pub struct Tree {
    root: PathBuf,
    cursor: Cursor,
}

impl Tree {
    /// Nothing is opened yet.
    pub fn new(root: &Path) -> Self {
        Self { root: root.into(), cursor: Cursor::new(root) }
    }

    /// Opens a file, unless it is no longer a regular one.
    pub fn open(&mut self, file: &Path) -> Result<Input, Error> {
        let (path, folder) = (self.root.join(file), file.parent().unwrap_or(Path::new("")));
        let name = Path::new(file.file_name().unwrap_or_default());
        let opened = self.cursor.go(folder, None).and_then(|()| self.cursor.open(name));
        opened.and_then(|file| Input::new(file, &path, true)).map_err(Error::at("open", &path))
    }

    /// The permission bits of a folder, on Unix.
    pub fn mode(&mut self, folder: &Path) -> Result<u32, Error> {
        let mode = self.cursor.go(folder, None).and_then(|()| self.cursor.mode());
        mode.map_err(Error::at("read", &self.root.join(folder)))
    }

    /// Makes a folder if it is not there, and returns its whole path. It gives its group and others
    /// no more than `mode` does, since its names would tell them something.
    pub fn make(&mut self, folder: &Path, mode: u32) -> Result<PathBuf, Error> {
        let path =
            if folder.as_os_str().is_empty() { self.root.clone() } else { self.root.join(folder) };
        let root_mode = if folder.as_os_str().is_empty() { mode } else { 0o777 };
        let mut make = || {
            if !self.cursor.has_started() && !self.root.is_dir() {
                directory::create_with_mode(&self.root, root_mode & 0o777 | 0o700)?;
            }
            self.cursor.go(folder, Some(mode & 0o777 | 0o700))
        };
        match make() {
            Ok(()) => Ok(path),
            Err(cause) => inside(&self.root, folder).and(Err(Error::at("create", &path)(cause))),
        }
    }

    /// The whole path of a file or a folder, unless a part of it that exists is a link.
    pub fn path(&mut self, relative: &Path) -> Result<PathBuf, Error> {
        let (path, folder) = (self.root.join(relative), relative.parent().unwrap_or(Path::new("")));
        match self.cursor.go(folder, None) {
            Ok(()) if !path.is_symlink() => Ok(path),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(path),
            _ => inside(&self.root, relative),
        }
    }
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

/// [`Tree::make`] for one folder, with the mode of the folder that it `mirrors`.
pub fn mirror_folder(root: &Path, relative: &Path, mirrors: &Path) -> Result<PathBuf, Error> {
    Tree::new(root).make(relative, Tree::new(mirrors).mode(Path::new(""))?)
}
