//! What shard files are called. Names only place new files: they never identify a shard.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};

use twox_hash::XxHash3_64;

use crate::SetId;

pub(super) const TEMPORARY_PREFIX: &str = ".ringcodec-tmp-";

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

/// The NAME of a path that [`of_shard`] could have made.
pub(super) fn stem(path: &Path) -> Option<&OsStr> {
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
    let is_plain = |stem: &&OsStr| Path::new(stem).file_name() == Some(stem);
    shards.filter_map(stem).filter(is_plain).for_each(|stem| *votes.entry(stem).or_default() += 1);
    let winner = votes.into_iter().max_by_key(|&(_, votes)| votes);
    winner.map_or_else(|| set.to_string().into(), |(stem, _)| stem.into())
}

/// The folder of a file, as a path from the first of the `roots` that it lies in.
pub(super) fn folder<'a>(path: &'a Path, roots: &[PathBuf]) -> &'a Path {
    let is_plain =
        |path: &&Path| path.components().all(|part| matches!(part, Component::Normal(_)));
    let mut folders = roots.iter().filter_map(|root| path.parent()?.strip_prefix(root).ok());
    folders.find(is_plain).unwrap_or(Path::new(""))
}

/// The path in the tree of the file that one shard is named for.
pub(super) fn of_file(shard: &Path, roots: &[PathBuf]) -> Option<PathBuf> {
    let stem = stem(shard).filter(|stem| Path::new(stem).file_name() == Some(stem))?;
    Some(folder(shard, roots).join(stem))
}

/// The path in the tree of a set's file. Its folder is the longest ending that three quarters of
/// the shards' folders share, which passes over strays, and over a folder for each disk.
pub(super) fn in_tree<'a>(
    shards: impl Iterator<Item = &'a Path> + Clone,
    roots: &[PathBuf],
    set: SetId,
) -> PathBuf {
    let (mut votes, mut count) = (BTreeMap::<(usize, &Path), usize>::new(), 0);
    for shard in shards.clone() {
        let mut parts = folder(shard, roots).components();
        while let depth @ 1.. = parts.clone().count() {
            *votes.entry((depth, parts.as_path())).or_default() += 1;
            parts.next();
        }
        count += 1;
    }
    let shared = votes.into_iter().rfind(|&(_, votes)| 4 * votes >= 3 * count);
    shared.map_or(Path::new(""), |((_, folder), _)| folder).join(usual(shards, set))
}

pub(super) fn is_temporary(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(TEMPORARY_PREFIX.as_bytes()))
}
