//! Who may read and write a new file.

use std::fs::{File, OpenOptions};
use std::io;
use std::path::Path;

/// The most access that a new file may give. The default is no limit beyond the umask.
///
/// Only Unix has such limits. Elsewhere a new file takes the access of its directory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    mode: u32,
    /// The group that the mode speaks of, if any.
    group: Option<u32>,
    /// For a file that takes the place of another: its owner. The umask is then ignored.
    owner: Option<u32>,
    /// That file's access control list.
    list: Option<Vec<u8>>,
}

impl Default for Access {
    fn default() -> Self {
        Self { mode: 0o666, group: None, owner: None, list: None }
    }
}

impl Access {
    /// The limit for a file that holds bytes from both sources.
    #[must_use]
    pub fn and(&self, other: &Self) -> Self {
        let group = self.group.or(other.group);
        Self { mode: self.mode_for(group) & other.mode_for(group), group, ..Self::default() }
    }

    /// The mode that lets nobody new in when the file belongs to `group` and has no list.
    fn mode_for(&self, group: Option<u32>) -> u32 {
        if self.list.is_some() {
            self.mode & 0o700
        } else if self.group.is_none() || self.group == group {
            self.mode
        } else {
            let shared = self.mode & self.mode >> 3 & 0o7;
            self.mode & 0o700 | shared << 3 | shared
        }
    }

    /// For a shard that joins these siblings: like the first, and open to nobody whom one shuts out.
    pub(super) fn of_siblings(siblings: impl Iterator<Item = Self>) -> Self {
        let narrow = |first: Self, other: Self| {
            if first == other { first } else { Self { owner: first.owner, ..first.and(&other) } }
        };
        siblings.reduce(narrow).unwrap_or_default()
    }
}

#[cfg(unix)]
impl Access {
    /// Exactly the access of this file.
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        Ok(Self::from_parts(&path.metadata()?, control_list::of_path(path)))
    }

    pub(super) fn of_open(file: &File) -> io::Result<Self> {
        Ok(Self::from_parts(&file.metadata()?, control_list::of_file(file)))
    }

    fn from_parts(file: &std::fs::Metadata, list: Option<Vec<u8>>) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self { mode: file.mode() & 0o777, group: Some(file.gid()), owner: Some(file.uid()), list }
    }

    /// Whether others can read the file although this limit says that they may not. That happens on
    /// file systems without permissions.
    pub fn is_exceeded_by(&self, path: &Path) -> bool {
        Self::of(path).is_ok_and(|file| file.mode & !self.mode_for(file.group) & 0o044 != 0)
    }

    /// Creates a file that at no moment gives more access than this.
    pub(super) fn create(&self, path: &Path) -> io::Result<File> {
        use std::os::unix::fs::{OpenOptionsExt, PermissionsExt, fchown};
        let create = |mode| OpenOptions::new().write(true).create_new(true).mode(mode).open(path);
        let mut mode = self.mode;
        if self.owner.is_none() {
            let file = create(mode)?;
            if self.mode_for(None) == mode {
                return Ok(file);
            }
            // The group matters, and may be the wrong one. This file only showed what the umask allows.
            mode &= Self::of_open(&file)?.mode;
            drop(file);
            _ = std::fs::remove_file(path);
        }
        let file = create(mode & 0o600)?;
        // Each of these fails for a user without the right, or on a file system without owners.
        _ = fchown(&file, None, self.group);
        let group = Self::of_open(&file)?.group;
        let list = self.list.as_deref().filter(|_| group == self.group);
        if !control_list::set(&file, list) {
            _ = file.set_permissions(PermissionsExt::from_mode(mode & self.mode_for(group)));
        }
        _ = fchown(&file, self.owner, None);
        Ok(file)
    }
}

#[cfg(not(unix))]
impl Access {
    pub(super) fn of(_: &Path) -> io::Result<Self> {
        Ok(Self::default())
    }

    pub(super) fn of_open(_: &File) -> io::Result<Self> {
        Ok(Self::default())
    }

    /// Never, since this system has no limits.
    pub fn is_exceeded_by(&self, _: &Path) -> bool {
        false
    }

    pub(super) fn create(&self, path: &Path) -> io::Result<File> {
        OpenOptions::new().write(true).create_new(true).open(path)
    }
}

/// With an access control list, the group's bits in the mode are only a mask over its entries.
#[cfg(target_os = "linux")]
mod control_list {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr, getxattr};

    use super::{File, Path};

    const NAME: &str = "system.posix_acl_access";

    fn read(get: impl Fn(&mut [u8]) -> rustix::io::Result<usize>) -> Option<Vec<u8>> {
        let mut list = vec![0; get(&mut []).ok()?];
        get(&mut list).ok().map(|_| list)
    }

    pub(super) fn of_path(path: &Path) -> Option<Vec<u8>> {
        read(|list| getxattr(path, NAME, list))
    }

    pub(super) fn of_file(file: &File) -> Option<Vec<u8>> {
        read(|list| fgetxattr(file, NAME, list))
    }

    /// Replaces any list that came from the directory. Returns whether the file now has `list`.
    pub(super) fn set(file: &File, list: Option<&[u8]>) -> bool {
        _ = fremovexattr(file, NAME);
        list.is_some_and(|list| fsetxattr(file, NAME, list, XattrFlags::empty()).is_ok())
    }
}

#[cfg(all(unix, not(target_os = "linux")))]
mod control_list {
    use super::{File, Path};

    pub(super) fn of_path(_: &Path) -> Option<Vec<u8>> {
        None
    }

    pub(super) fn of_file(_: &File) -> Option<Vec<u8>> {
        None
    }

    pub(super) fn set(_: &File, _: Option<&[u8]>) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::Access;

    fn file(mode: u32, group: u32) -> Access {
        Access { mode, group: Some(group), owner: Some(0), list: None }
    }

    #[test]
    fn a_group_keeps_only_what_every_source_gives_it() {
        assert_eq!(file(0o660, 1).and(&file(0o644, 1)).mode, 0o640);
        assert_eq!(file(0o640, 1).and(&file(0o640, 2)).mode, 0o600);
        assert_eq!(file(0o644, 1).and(&file(0o604, 2)).mode, 0o600);
        assert_eq!(Access::default().and(&file(0o755, 2)).mode, 0o644);
        let listed = Access { list: Some(vec![2]), ..file(0o664, 1) };
        assert_eq!(Access::default().and(&listed).mode, 0o600);
    }
}
