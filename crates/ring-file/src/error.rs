use std::fmt::{self, Display, Write};
use std::io;
use std::path::{Path, PathBuf};

use crate::{Ignored, Loss, SetSummary};

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Error {
    #[error("cannot {action}: {cause}")]
    Io { action: String, cause: io::Error },
    #[error(transparent)]
    Codec(#[from] ring_codec::Error),
    #[error("this code's blocks have {block} bytes, and shard files allow at most {most}")]
    BlockTooLarge { block: usize, most: usize },
    #[error("there is no shard {index}: the set has {count}")]
    ShardIndex { index: usize, count: usize },
    #[error("{} is not a plain file name", Shown(name))]
    BadName { name: PathBuf },
    #[error("no directory was given for the shards")]
    NoDirectory,
    #[error("{} already exists", Shown(path))]
    Exists { path: PathBuf },
    #[error("another program changed {} while this one ran, so it was left as it is", Shown(path))]
    Changed { path: PathBuf },
    #[error("another program has kept {} locked for too long", Shown(path))]
    Busy { path: PathBuf },
    #[error(
        "{} was just written for another file: this file system takes their names for the same",
        Shown(path)
    )]
    SameName { path: PathBuf },
    #[error("{} is one of the shards being read", Shown(path))]
    OutputIsShard { path: PathBuf },
    #[error(
        "{} is being read as a copy of the original, and zeros would replace parts of it",
        Shown(path)
    )]
    OutputIsOriginal { path: PathBuf },
    #[error(
        "{} is a link, and what is written through it could land outside the output",
        Shown(path)
    )]
    LinkInOutput { path: PathBuf },
    #[error("found no shards{}", Lines(ignored))]
    NoShards { ignored: Vec<Ignored> },
    #[error("these shards belong to {} different sets:{}", sets.len(), Lines(sets))]
    SeveralSets { sets: Vec<SetSummary> },
    #[error("no set's identity starts with {prefix:?}; the sets are:{}", Lines(sets))]
    UnknownSet { prefix: String, sets: Vec<SetSummary> },
    #[error("too much is damaged or missing to restore the file:{}", Lines(lost))]
    Unrecoverable { lost: Vec<Loss> },
    #[error("the restored bytes do not match the file's digest, though their checksums hold")]
    DigestMismatch,
}

impl Error {
    pub(crate) fn io(action: impl Into<String>, cause: io::Error) -> Self {
        Self::Io { action: action.into(), cause }
    }

    /// For `map_err`: the failure to `verb` a path.
    pub(crate) fn at(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::io(format!("{verb} {}", Shown(path)), cause)
    }

    /// Passes over an error that is the fault of the path, and fails on one that is the machine's.
    pub(crate) fn unless_damage(cause: io::Error, verb: &str, path: &Path) -> Result<(), Self> {
        damage(cause).map(drop).map_err(Self::at(verb, path))
    }

    pub(crate) fn is_of_the_machine(&self) -> bool {
        matches!(self, Self::Io { cause, .. } if is_exhaustion(cause))
    }
}

/// Whether the process or the system has run out of descriptors or memory.
fn is_exhaustion(error: &io::Error) -> bool {
    #[cfg(unix)]
    let codes = {
        use rustix::io::Errno;
        [Errno::MFILE, Errno::NFILE, Errno::NOBUFS, Errno::NOLCK].map(Errno::raw_os_error)
    };
    // Too many open files, no system resources, working set quota and commitment limit.
    #[cfg(not(unix))]
    let codes = [4, 1450, 1453, 1455];
    matches!(error.kind(), io::ErrorKind::OutOfMemory | io::ErrorKind::WouldBlock)
        || error.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// Sorts a read error: it condemns the file, unless it is the machine that has failed.
pub(crate) fn damage(error: io::Error) -> io::Result<Rejection> {
    if is_exhaustion(&error) { Err(error) } else { Ok(error.into()) }
}

/// Why a file was not taken as a shard.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Rejection {
    #[error("not a shard")]
    NotAShard,
    #[error("empty")]
    Empty,
    #[error("both copies of its metadata are damaged")]
    DamagedMetadata,
    #[error(
        "it has format version {version}, and this release reads only up to {}",
        crate::FORMAT_VERSION
    )]
    FutureVersion { version: u16 },
    #[error("its metadata is impossible: {claim}")]
    Impossible { claim: String },
    #[error("unreadable: {cause}")]
    Unreadable { cause: String },
    #[error("a shard of another set")]
    OtherSet,
    #[error("a link, which a recursive search does not follow")]
    Link,
    #[error("left by a run that was killed before it changed anything")]
    Unfinished,
    #[error("a shard of the set that a killed `encode --force` had begun to replace")]
    Outdated,
}

impl From<io::Error> for Rejection {
    fn from(error: io::Error) -> Self {
        Self::Unreadable { cause: error.to_string() }
    }
}

/// Displays a path safely on a terminal: control characters and invalid UTF-8 are escaped.
#[derive(Clone, Copy, Debug)]
pub struct Shown<'a>(pub &'a Path);

impl Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.as_os_str().as_encoded_bytes().utf8_chunks() {
            for c in chunk.valid().chars() {
                if c.is_control() { write!(f, "{}", c.escape_default()) } else { f.write_char(c) }?;
            }
            write!(f, "{}", chunk.invalid().escape_ascii())?;
        }
        Ok(())
    }
}

/// Indented lines, cut short when there are many.
struct Lines<'a, T>(&'a [T]);

impl<T: Display> Display for Lines<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shown, rest) = self.0.split_at(self.0.len().min(20));
        shown.iter().try_for_each(|item| write!(f, "\n  {item}"))?;
        if rest.is_empty() { Ok(()) } else { write!(f, "\n  and {} more", rest.len()) }
    }
}
