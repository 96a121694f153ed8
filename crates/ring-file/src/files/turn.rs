//! Taking turns at directories, with locks that end when their process does.
//!
//! A writer holds its turn only while it checks and renames. So long runs overlap freely, and two
//! commands in one pipeline cannot wait for each other.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::directory::Identity;
use crate::Error;

const WRITER_PATIENCE: Duration = Duration::from_secs(120);
const READER_PATIENCE: Duration = Duration::from_secs(10);

/// While it lasts, no other command renames or removes files in some directories.
pub(super) struct Turn(#[allow(dead_code, reason = "closing them ends the turn")] Vec<File>);

enum Attempt {
    Locked(File),
    Busy,
    /// The file system has no locks, or this user may not list the directory.
    Unlockable,
}

impl Turn {
    pub(super) fn to_write<'a>(homes: impl IntoIterator<Item = &'a Path>) -> Result<Self, Error> {
        Self::take(homes, true, WRITER_PATIENCE)
    }

    /// Keeps a set from being seen half renamed. A reader goes on without it in the end.
    pub(super) fn to_read<'a>(homes: impl IntoIterator<Item = &'a Path>) -> Option<Self> {
        Self::take(homes, false, READER_PATIENCE).ok()
    }

    fn take<'a>(
        homes: impl IntoIterator<Item = &'a Path>,
        is_alone: bool,
        patience: Duration,
    ) -> Result<Self, Error> {
        let mut homes: Vec<&Path> = homes.into_iter().collect();
        homes.sort_unstable_by_key(|home| home.as_os_str());
        homes.dedup_by_key(|home| home.as_os_str());
        // One order for every process rules out deadlock.
        let homes: BTreeMap<_, _> = homes.into_iter().map(|it| (Identity::of(it), it)).collect();
        let (start, mut locks) = (Instant::now(), Vec::new());
        for &home in homes.values() {
            loop {
                match attempt(home, is_alone).map_err(Error::at("lock", home))? {
                    Attempt::Locked(lock) => break locks.push(lock),
                    Attempt::Unlockable => break,
                    Attempt::Busy if is_inherited(home) => break,
                    Attempt::Busy if start.elapsed() > patience => {
                        return Err(Error::Busy { path: home.into() });
                    }
                    Attempt::Busy => std::thread::sleep(
                        (start.elapsed() / 8).clamp(Duration::from_micros(200), PAUSE),
                    ),
                }
            }
        }
        Ok(Self(locks))
    }
}

const PAUSE: Duration = Duration::from_millis(20);

#[cfg(unix)]
fn attempt(home: &Path, is_alone: bool) -> io::Result<Attempt> {
    let directory = match super::directory::open(home) {
        Ok(directory) => directory,
        Err(error) => return crate::error::damage(error).map(|_| Attempt::Unlockable),
    };
    Ok(match if is_alone { directory.try_lock() } else { directory.try_lock_shared() } {
        Ok(()) => Attempt::Locked(directory),
        Err(std::fs::TryLockError::WouldBlock) => Attempt::Busy,
        Err(_) => Attempt::Unlockable,
    })
}

/// Windows cannot lock a directory, but it removes this file when its holder ends in any way.
#[cfg(windows)]
fn attempt(home: &Path, is_alone: bool) -> io::Result<Attempt> {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const SHARING_VIOLATION: i32 = 32;
    if !is_alone {
        return Ok(Attempt::Unlockable);
    }
    let mut options = std::fs::OpenOptions::new();
    options.write(true).create(true).share_mode(0).custom_flags(DELETE_ON_CLOSE);
    match options.open(home.join(".ringcodec-lock")) {
        Ok(file) => Ok(Attempt::Locked(file)),
        Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Ok(Attempt::Busy),
        Err(error) => crate::error::damage(error).map(|_| Attempt::Unlockable),
    }
}

#[cfg(not(any(unix, windows)))]
fn attempt(_: &Path, _: bool) -> io::Result<Attempt> {
    Ok(Attempt::Unlockable)
}

/// Whether the lock came from the parent, as under `flock DIR COMMAND`. Only Linux tells.
fn is_inherited(home: &Path) -> bool {
    const CLOSE_ON_EXEC: u32 = 0o2_000_000;
    let is_lock = |descriptor: std::fs::DirEntry| {
        let facts = Path::new("/proc/self/fdinfo").join(descriptor.file_name());
        let facts = std::fs::read_to_string(facts).ok()?;
        let flags = facts.lines().find_map(|line| line.strip_prefix("flags:"))?;
        let is_own = u32::from_str_radix(flags.trim(), 8).ok()? & CLOSE_ON_EXEC != 0;
        let is_home = || Identity::of(&descriptor.path()) == Identity::of(home);
        Some(!is_own && facts.contains("FLOCK") && is_home())
    };
    std::fs::read_dir("/proc/self/fd")
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(is_lock)
        .any(|is| is)
}
