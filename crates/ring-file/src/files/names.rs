//! What shard files are called. Names only place new files: they never identify a shard.

use std::ffi::{OsStr, OsString};
use std::path::Path;

pub(super) const TEMPORARY_PREFIX: &str = ".ringcodec-tmp-";

/// `NAME.NNN.ring`, or on a later attempt `NAME.NNN-ATTEMPT.ring`.
pub(super) fn of_shard(name: &OsStr, index: usize, attempt: usize) -> OsString {
    let mut name = name.to_owned();
    name.push(if attempt == 0 {
        format!(".{index:03}.ring")
    } else {
        format!(".{index:03}-{attempt}.ring")
    });
    name
}

/// The NAME of a path that ends in `NAME.NNN.ring`.
pub(super) fn stem(path: &Path) -> Option<&OsStr> {
    let numbered =
        Path::new(path.file_stem().filter(|_| path.extension() == Some("ring".as_ref()))?);
    let number = numbered.extension()?.as_encoded_bytes();
    numbered.file_stem().filter(|_| number.len() == 3 && number.iter().all(u8::is_ascii_digit))
}

pub(super) fn is_temporary(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(TEMPORARY_PREFIX.as_bytes()))
}
