//! An open folder that moves up and down a tree, and never through a link.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::directory::Identity;
use super::open::{self, Links};

/// What [`walk`](super::walk) found at a path.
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
    /// A folder that was not to be entered.
    Skipped,
}

/// It holds one descriptor at any depth.
#[derive(Debug)]
pub(super) struct Cursor {
    root: PathBuf,
    here: Option<Handle>,
    /// The names from the root to here, each with the folder that it is in.
    trail: Vec<(OsString, Identity)>,
}

impl Cursor {
    pub(super) fn new(root: &Path) -> Self {
        Self { root: root.into(), here: None, trail: Vec::new() }
    }

    pub(super) fn has_started(&self) -> bool {
        self.here.is_some()
    }

    /// Moves to a folder. With a mode, it makes those on the way that are missing.
    pub(super) fn go(&mut self, folder: &Path, mode: Option<u32>) -> io::Result<()> {
        let shared =
            folder.iter().zip(&self.trail).take_while(|(name, step)| *name == step.0).count();
        while self.trail.len() > shared {
            let expected = self.trail.pop().map(|step| step.1);
            // If a folder has been moved, its parent is no longer the way back.
            let parent = self.here.take().and_then(|here| here.parent().ok());
            self.here = parent.filter(|parent| parent.identity().ok() == expected);
            if self.here.is_none() {
                self.trail.clear();
            }
        }
        for name in folder.iter().skip(self.trail.len()) {
            let here = self.here()?;
            let (child, identity) = (here.child(name.as_ref(), mode)?, here.identity()?);
            self.trail.push((name.into(), identity));
            self.here = Some(child);
        }
        self.here().map(drop)
    }

    fn here(&mut self) -> io::Result<&Handle> {
        let here = self.here.take().map_or_else(|| Handle::root(&self.root), Ok)?;
        Ok(self.here.insert(here))
    }

    pub(super) fn open(&mut self, name: &Path) -> io::Result<File> {
        self.here()?.open(name)
    }

    pub(super) fn mode(&mut self) -> io::Result<u32> {
        self.here()?.mode()
    }

    /// Its entries in order.
    pub(super) fn list(&mut self, skipped: &[Identity]) -> io::Result<Vec<(OsString, Kind)>> {
        let here = self.here()?;
        let mut names = here.names()?;
        names.sort();
        let entry = |name: OsString| match here.kind(name.as_ref(), skipped) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            kind => Some((name, kind.unwrap_or_else(Kind::Unreadable))),
        };
        Ok(names.into_iter().filter_map(entry).collect())
    }
}

#[cfg(unix)]
#[derive(Debug)]
struct Handle(File);

#[cfg(unix)]
use {
    rustix::fs::{AtFlags, Dir, FileType, Mode, OFlags, mkdirat, openat, statat},
    rustix::io::Errno,
    std::os::{fd::AsFd, unix::ffi::OsStringExt, unix::fs::MetadataExt},
};

#[cfg(unix)]
impl Handle {
    fn root(path: &Path) -> io::Result<Self> {
        super::directory::open(path).map(Self)
    }

    fn parent(&self) -> io::Result<Self> {
        self.child("..".as_ref(), None)
    }

    fn child(&self, name: &Path, mode: Option<u32>) -> io::Result<Self> {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        match (openat(&self.0, name, flags, Mode::empty()), mode) {
            (Err(Errno::NOENT), Some(mode)) => {
                match mkdirat(&self.0, name, Mode::from_bits_truncate(mode as _)) {
                    Ok(()) | Err(Errno::EXIST) => super::directory::sync_open(&self.0)?,
                    Err(error) => return Err(error.into()),
                }
                self.child(name, None)
            }
            (opened, _) => Ok(Self(opened?.into())),
        }
    }

    fn identity(&self) -> io::Result<Identity> {
        self.0.metadata().map(|found| Identity::Inode(found.dev(), found.ino()))
    }

    fn mode(&self) -> io::Result<u32> {
        Ok(self.0.metadata()?.mode() & 0o7777)
    }

    fn open(&self, name: &Path) -> io::Result<File> {
        open::regular_in(self.0.as_fd(), name, Links::Avoided)
    }

    fn names(&self) -> io::Result<Vec<OsString>> {
        let names =
            Dir::read_from(&self.0)?.map(|entry| Ok(entry?.file_name().to_bytes().to_vec()));
        let names = names.collect::<io::Result<Vec<_>>>()?.into_iter().map(OsString::from_vec);
        Ok(names.filter(|name| name != "." && name != "..").collect())
    }

    #[allow(clippy::unnecessary_cast, reason = "the types differ between systems")]
    fn kind(&self, name: &Path, skipped: &[Identity]) -> io::Result<Kind> {
        let found = statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)?;
        let identity = Identity::Inode(found.st_dev as u64, found.st_ino as u64);
        Ok(match FileType::from_raw_mode(found.st_mode) {
            FileType::RegularFile => Kind::File(found.st_size as u64),
            FileType::Symlink => Kind::Link,
            FileType::Directory if skipped.contains(&identity) => Kind::Skipped,
            FileType::Directory => Kind::Folder,
            _ => Kind::Special,
        })
    }
}

/// Without `openat`, each name is checked just before it is used.
#[cfg(not(unix))]
#[derive(Debug)]
struct Handle(PathBuf);

#[cfg(not(unix))]
impl Handle {
    fn root(path: &Path) -> io::Result<Self> {
        path.metadata().map(|_| Self(path.into()))
    }

    fn parent(&self) -> io::Result<Self> {
        Ok(Self(super::directory::of(&self.0).into()))
    }

    fn child(&self, name: &Path, mode: Option<u32>) -> io::Result<Self> {
        let path = self.0.join(name);
        if mode.is_some() && path.symlink_metadata().is_err() {
            std::fs::create_dir_all(&path)?;
        }
        let is_folder = path.symlink_metadata()?.is_dir();
        if is_folder { Ok(Self(path)) } else { Err(io::ErrorKind::NotADirectory.into()) }
    }

    fn identity(&self) -> io::Result<Identity> {
        Ok(Identity::Path(self.0.clone()))
    }

    fn mode(&self) -> io::Result<u32> {
        Ok(0o777)
    }

    fn open(&self, name: &Path) -> io::Result<File> {
        open::regular(&self.0.join(name), Links::Avoided)
    }

    fn names(&self) -> io::Result<Vec<OsString>> {
        self.0.read_dir()?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn kind(&self, name: &Path, skipped: &[Identity]) -> io::Result<Kind> {
        let path = self.0.join(name);
        Ok(match path.symlink_metadata()? {
            found if found.is_file() => Kind::File(found.len()),
            found if found.is_symlink() => Kind::Link,
            found if !found.is_dir() => Kind::Special,
            _ if skipped.contains(&Identity::of(&path)) => Kind::Skipped,
            _ => Kind::Folder,
        })
    }
}
