//! Errors as messages and exit statuses.

use std::fmt::Display;
use std::io;
use std::path::Path;

use ring_file::{Error, Rejection, Shown};

use crate::console;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    Repairable = 1,
    Usage = 2,
    Unrecoverable = 3,
    Io = 4,
}

#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

impl Failure {
    pub fn usage(message: impl Display) -> Self {
        Self { status: Status::Usage, message: message.to_string() }
    }

    /// For `map_err`: the failure to `verb` a path.
    pub fn at(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self {
            status: Status::Io,
            message: format!("cannot {verb} {}: {cause}", Shown(path)),
        }
    }

    /// What a report calls it.
    pub fn word(&self) -> &'static str {
        if self.status == Status::Unrecoverable { "unrecoverable" } else { "error" }
    }

    pub fn report(self) -> Status {
        console::complain("error", self.message);
        self.status
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let is_unreadable =
            |ignored: &ring_file::Ignored| matches!(ignored.reason, Rejection::Unreadable { .. });
        let (status, advice) = match &error {
            Error::Io { cause, .. } if is_out_of_descriptors(cause) => {
                (Status::Io, "; raise the limit on open files, as with `ulimit -n 1024`")
            }
            Error::Io { .. } | Error::Busy { .. } => (Status::Io, ""),
            Error::Changed { .. } => (Status::Io, "; run the command again"),
            Error::NoShards { ignored }
                if !ignored.is_empty() && ignored.iter().all(is_unreadable) =>
            {
                (Status::Io, "")
            }
            Error::NoShards { .. } | Error::Unrecoverable { .. } | Error::DigestMismatch => {
                (Status::Unrecoverable, "")
            }
            Error::SeveralSets { sets } if !sets.iter().any(|set| set.has_enough_shards()) => (
                Status::Unrecoverable,
                "\nNone has enough shards. Choose one with --set ID to see what it lacks, or use --all.",
            ),
            Error::SeveralSets { .. } | Error::UnknownSet { .. } => (
                Status::Usage,
                "\nChoose one with --set ID, where the first few digits will do, or name only its files. For every set, use --all.",
            ),
            Error::Exists { .. } => (Status::Usage, "; use --force to replace it"),
            _ => (Status::Usage, ""),
        };
        Self { status, message: format!("{error}{advice}") }
    }
}

fn is_out_of_descriptors(cause: &io::Error) -> bool {
    // The number of EMFILE on every Unix.
    cfg!(unix) && cause.raw_os_error() == Some(24)
}
