//! What shard files are called. Names only place new files: they never identify a shard.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_64;

use crate::SetId;

const TEMPORARY_PREFIX: &str = ".ringcodec-tmp-";
pub(super) const RANDOM_LETTERS: usize = 6;

/// `NAME.NNN.ring` in a directory, or on a later attempt `NAME.NNN-ATTEMPT.ring`. A NAME that does not
/// fit is cut short and ends with its hash, so that different names stay different.
pub(super) fn of_shard(directory: &Path, name: &OsStr, index: usize, attempt: usize) -> PathBuf {
    let ending = match attempt {
        0 => format!(".{index:03}.ring"),
        _ => format!(".{index:03}-{attempt}.ring"),
    };
    let room = longest_name(directory).saturating_sub(ending.len());
    let mut name = name.to_owned();
    if name.len() > room {
        let hash = format!("~{:016x}", XxHash3_64::oneshot(name.as_encoded_bytes()));
        let text = name.to_string_lossy();
        let start = &text[..text.floor_char_boundary(room.saturating_sub(hash.len()))];
        name = format!("{start}{hash}").into();
    }
    name.push(ending);
    directory.join(name)
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn longest_name(directory: &Path) -> usize {
    const USUAL: usize = 255;
    #[cfg(unix)]
    if let Some(system) = directory.ancestors().find_map(|path| rustix::fs::statvfs(path).ok())
        && (1..USUAL as u64).contains(&system.f_namemax)
    {
        return system.f_namemax as usize;
    }
    USUAL
}

/// How the name of a temporary file starts. Random letters follow.
///
/// It has its destination's name, if that fits, so that a killed run can be finished.
pub(super) fn of_temporary(destination: &Path, replaces_set: bool) -> OsString {
    let mut name = OsString::from(TEMPORARY_PREFIX);
    name.push(if replaces_set { "f=" } else { "n=" });
    let own = destination.file_name().unwrap_or_default();
    if name.len() + own.len() + 1 + RANDOM_LETTERS
        <= longest_name(super::directory::of(destination))
    {
        name.push(own);
    }
    name.push(".");
    name
}

/// What the name of a temporary file says.
pub(super) struct Intent<'a> {
    /// The name that it was to get.
    pub(super) name: Option<&'a OsStr>,
    /// Whether its set was to take the place of all others of that name.
    pub(super) replaces_set: bool,
}

/// `None` for other files, and for the temporary ones of releases that did not lock them.
pub(super) fn intent(path: &Path) -> Option<Intent<'_>> {
    let rest = path.file_stem().filter(|_| is_temporary(path))?.as_encoded_bytes();
    let (mark, name) = rest.get(TEMPORARY_PREFIX.len()..)?.split_first_chunk()?;
    let replaces_set = match mark {
        b"f=" => true,
        b"n=" => false,
        _ => return None,
    };
    #[cfg(unix)]
    let name = Some(<OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name));
    #[cfg(not(unix))]
    let name = str::from_utf8(name).ok().map(OsStr::new);
    Some(Intent { name: name.filter(|name| is_plain(name)), replaces_set })
}

pub(super) fn is_temporary(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.starts_with(TEMPORARY_PREFIX.as_bytes()) && own_stem(path).is_none()
}

pub(super) fn is_plain(name: &OsStr) -> bool {
    Path::new(name).file_name() == Some(name)
}

/// The NAME of a path that [`of_shard`] could have made, or of a temporary file for one.
pub(super) fn stem(path: &Path) -> Option<&OsStr> {
    own_stem(path).or_else(|| own_stem(intent(path)?.name?.as_ref()))
}

fn own_stem(path: &Path) -> Option<&OsStr> {
    let numbered =
        Path::new(path.file_stem().filter(|_| path.extension() == Some("ring".as_ref()))?);
    let number = numbered.extension()?.to_str()?;
    let (index, attempt) = number.split_once('-').unwrap_or((number, "0"));
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
    numbered.file_stem().filter(|_| index.len() == 3 && is_number(index) && is_number(attempt))
}

/// Whether a file is called `NAME.NNN.ring`, or is a temporary file.
pub fn is_shard_name(path: &Path) -> bool {
    stem(path).is_some() || is_temporary(path)
}

/// The NAME that most of these shards have, or else their set's identity.
pub(super) fn usual<'a>(shards: impl Iterator<Item = &'a Path>, set: SetId) -> OsString {
    let mut votes: BTreeMap<&OsStr, usize> = BTreeMap::new();
    let stems = shards.filter_map(stem).filter(|stem| is_plain(stem));
    stems.for_each(|stem| *votes.entry(stem).or_default() += 1);
    let winner = votes.into_iter().max_by_key(|&(_, votes)| votes);
    winner.map_or_else(|| set.to_string().into(), |(stem, _)| stem.into())
}
