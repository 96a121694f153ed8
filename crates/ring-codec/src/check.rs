//! Argument checks, which all run before anything is written.

use crate::{Error, Parameters};

pub(crate) fn count(expected: usize, actual: usize) -> Result<(), Error> {
    if expected == actual { Ok(()) } else { Err(Error::ShardCount { expected, actual }) }
}

pub(crate) fn flags(code: &Parameters, flags: &[bool]) -> Result<(), Error> {
    let (expected, actual) = (code.total_shards(), flags.len());
    if expected == actual { Ok(()) } else { Err(Error::FlagCount { expected, actual }) }
}

pub(crate) fn recoverable(code: &Parameters, present: &[bool]) -> Result<(), Error> {
    flags(code, present)?;
    let (needed, present) = (code.data_shards(), present.iter().filter(|&&is| is).count());
    if present >= needed { Ok(()) } else { Err(Error::TooFewShards { needed, present }) }
}

/// The one length of some shards, given with their indices.
pub(crate) fn same_length(
    lengths: impl IntoIterator<Item = (usize, usize)>,
) -> Result<usize, Error> {
    let mut first = None;
    lengths.into_iter().try_for_each(|(index, actual)| {
        let expected = *first.get_or_insert(actual);
        if actual == expected {
            Ok(())
        } else {
            Err(Error::ShardLength { index, expected, actual })
        }
    })?;
    Ok(first.unwrap_or(0))
}
