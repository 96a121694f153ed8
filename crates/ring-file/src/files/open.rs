//! Opening and syncing files, where the plain calls would hang or fail.

use std::fs::File;
use std::io;
use std::path::Path;

/// Whether a file may be reached through a link that has its name.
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

/// Opens a file that was listed as a regular one. It may have become a pipe or a link since.
pub(super) fn regular(path: &Path, links: Links) -> io::Result<File> {
    #[cfg(unix)]
    return regular_in(rustix::fs::CWD, path, links);
    #[cfg(not(unix))]
    if links.bar(path) { Err(not_regular()) } else { File::open(path).and_then(if_regular) }
}

#[cfg(unix)]
pub(super) fn regular_in(
    folder: std::os::fd::BorrowedFd<'_>,
    name: &Path,
    links: Links,
) -> io::Result<File> {
    use rustix::fs::{Mode, OFlags, openat};
    use rustix::io::Errno;
    let mut flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    flags.set(OFlags::NOFOLLOW, links == Links::Avoided);
    // A file server that has leased the file out gets a minute to call it back.
    for _ in 0..6000 {
        match openat(folder, name, flags, Mode::empty()) {
            Err(Errno::WOULDBLOCK | Errno::INTR) => {
                std::thread::sleep(std::time::Duration::from_millis(10));
            }
            Err(Errno::LOOP) if links == Links::Avoided => return Err(not_regular()),
            opened => return if_regular(opened?.into()),
        }
    }
    Err(Errno::WOULDBLOCK.into())
}

fn if_regular(file: File) -> io::Result<File> {
    if file.metadata()?.is_file() { Ok(file) } else { Err(not_regular()) }
}

fn not_regular() -> io::Error {
    io::Error::other("it is no longer a regular file")
}

/// Whether this user is refused a file or a directory.
pub fn is_denied(path: &Path) -> bool {
    let error =
        if path.is_dir() { path.read_dir().err() } else { regular(path, Links::Followed).err() };
    error.is_some_and(|error| error.kind() == io::ErrorKind::PermissionDenied)
}

/// Whether a sync was refused as such. Apple's ENOTSUP has no `ErrorKind`.
pub(super) fn is_unsupported(error: &io::Error) -> bool {
    #[cfg(unix)]
    {
        use rustix::io::Errno;
        let codes = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY];
        if Errno::from_io_error(error).is_some_and(|code| codes.contains(&code)) {
            return true;
        }
    }
    matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported)
}

/// On macOS `sync_all` is `F_FULLFSYNC`, which SMB shares and others refuse.
pub(super) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        #[cfg(unix)]
        Err(error) if is_unsupported(&error) => Ok(rustix::fs::fsync(file)?),
        result => result,
    }
}

/// Syncs an output that is written directly, if it is a disk. Pipes and terminals cannot be.
#[cfg_attr(not(unix), allow(unused_variables))]
pub(super) fn sync_if_disk(file: &File) -> io::Result<()> {
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_block_device(&file.metadata()?.file_type()) {
        return sync(file);
    }
    Ok(())
}

/// Syncs standard output, if it is a disk.
pub fn sync_standard_output() -> io::Result<()> {
    #[cfg(unix)]
    sync_if_disk(&std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?.into())?;
    Ok(())
}
