//! Argument checks, which all run before anything is written.

use crate::shard_set::ShardSet;
use crate::{Error, Parameters};

#[inline]
pub(crate) fn count(expected: usize, actual: usize) -> Result<(), Error> {
    if expected == actual { Ok(()) } else { Err(Error::ShardCount { expected, actual }) }
}

/// The shards whose flag is not 0 or false.
#[inline(always)]
pub(crate) fn flags<T: Copy + Into<u8>>(code: &Parameters, flags: &[T]) -> Result<ShardSet, Error> {
    let (expected, actual) = (code.total_shards(), flags.len());
    if expected != actual {
        return Err(Error::FlagCount { expected, actual });
    }
    Ok(ShardSet::of(flags, |&flag| flag.into()))
}

pub(crate) fn recoverable(code: &Parameters, present: ShardSet) -> Result<(), Error> {
    let (needed, present) = (code.data_shards(), present.count());
    if present >= needed { Ok(()) } else { Err(Error::TooFewShards { needed, present }) }
}

/// The one length of some shards, given with their indices.
#[inline]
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

/// The same for a set of these shards.
#[inline(always)]
pub(crate) fn same_length_of(set: ShardSet, shards: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
    same_length(set.iter().map(|j| (j, shards[j].as_mut().len()))).map(drop)
}
