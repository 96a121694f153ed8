//! Checking the originals that are named to `verify`.

use std::fmt;
use std::path::{Path, PathBuf};

use ring_file::{SetInfo, Shown, files};

use crate::failure::{Failure, Status};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Intact,
    /// It has the length or the name of a set's file, but other bytes.
    Damaged,
    /// Nothing ties it to any set.
    Different,
}

pub struct Copy {
    pub path: PathBuf,
    pub state: State,
}

impl Copy {
    /// Compares a file with the sets, each of which comes with the path of one shard.
    pub fn check(path: &Path, sets: &[(SetInfo, PathBuf)]) -> Result<Self, Failure> {
        let (len, digest) = files::fingerprint(path)?;
        let mut prefix = path.file_name().unwrap_or_default().as_encoded_bytes().to_vec();
        prefix.push(b'.');
        let is_namesake = |shard: &Path| {
            let name = shard.file_name().unwrap_or_default().as_encoded_bytes();
            name.strip_prefix(&prefix[..]).is_some_and(|rest| rest.len() == "000.ring".len())
        };
        let state = if sets.iter().any(|(set, _)| set.digest() == digest) {
            State::Intact
        } else if sets.iter().any(|(set, shard)| set.file_bytes() == len || is_namesake(shard)) {
            State::Damaged
        } else {
            State::Different
        };
        Ok(Self { path: path.into(), state })
    }

    pub fn status(&self) -> Status {
        if self.state == State::Damaged { Status::Repairable } else { Status::Done }
    }

    pub fn word(&self) -> &'static str {
        match self.state {
            State::Intact => "intact",
            State::Damaged => "damaged",
            State::Different => "different",
        }
    }
}

impl fmt::Display for Copy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.state {
            State::Intact => "is an exact copy of the original",
            State::Damaged => "differs from the original, which `ringcodec decode` restores",
            State::Different => "is not the original: its length and its bytes differ",
        };
        write!(f, "{} {verdict}", Shown(&self.path))
    }
}
