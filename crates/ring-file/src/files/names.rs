//! What shard files are called. Names only place new files: they never identify a shard.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_64;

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

pub(super) fn is_temporary(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(TEMPORARY_PREFIX.as_bytes()))
}
