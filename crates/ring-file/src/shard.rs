//! Reading and writing one shard.

use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};

use crate::format::{CHECKSUM_BYTES, HEADER_BYTES, Header, MAGIC, SegmentHash};
use crate::pipeline::{Pipeline, Stage, Stop};
use crate::source::{Source, Verdict, judge, read_at};
use crate::{Error, Rejection, SetInfo, moved};

/// What a shard's metadata says, and the state that it is in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    pub(crate) header: Header,
    pub(crate) len: u64,
    /// Both copies are right, and so is the length.
    pub(crate) is_frame_intact: bool,
    /// Its metadata is at neither end, so the file may be an archive that holds other things too.
    pub(crate) is_embedded: bool,
}

/// One copy of one shard.
#[derive(Debug)]
pub(crate) struct Member<R> {
    pub(crate) source: Source<R>,
    pub(crate) identity: Identity,
}

impl<R> Member<R> {
    pub(crate) fn index(&self) -> usize {
        self.identity.header.index
    }
}

pub(crate) fn identify(shard: &mut (impl Read + Seek)) -> Verdict<Identity> {
    let len = match judge(shard.seek(SeekFrom::End(0)))? {
        Ok(0) => return Ok(Err(Rejection::Empty)),
        Ok(len) => len,
        Err(rejection) => return Ok(Err(rejection)),
    };
    let mut bytes = [0; HEADER_BYTES];
    let Some(last) = len.checked_sub(HEADER_BYTES as u64) else {
        let start = &mut bytes[..MAGIC.len().min(len as usize)];
        let read = judge(read_at(shard, 0, start))?;
        let is_cut = MAGIC.starts_with(start);
        return Ok(read.and(Err(if is_cut {
            Rejection::DamagedMetadata
        } else {
            Rejection::NotAShard
        })));
    };
    let mut header_at = |at| -> Verdict<Header> {
        Ok(judge(read_at(shard, at, &mut bytes))?.and_then(|()| Header::parse(&bytes)))
    };
    let (first, second) = (header_at(0)?, header_at(last)?);
    let header = match (&first, &second) {
        // Two valid copies that differ: a newer shard was only partly written over an older one.
        (Ok(first), Ok(second))
            if first != second && find_index(shard, len, &first.set)?.is_none() =>
        {
            *second
        }
        (Ok(header), _) | (_, Ok(header)) => *header,
        (Err(Rejection::NotAShard), Err(rejection)) | (Err(rejection), _) => {
            return Ok(Err(rejection.clone()));
        }
    };
    let is_frame_intact = first == second && len == header.set.shard_bytes();
    Ok(Ok(Identity { header, len, is_frame_intact, is_embedded: false }))
}

/// Identifies a file whose metadata has moved from both ends.
pub(crate) fn identify_moved(
    shard: &mut (impl Read + Seek),
    wanted: impl Fn(&SetInfo) -> bool,
) -> io::Result<Option<Identity>> {
    let mut search = || {
        let (len, wanted) = (shard.seek(SeekFrom::End(0))?, |header: &Header| wanted(&header.set));
        let found = match moved::last_metadata(shard, len, wanted)? {
            None => moved::first_metadata(shard, len, wanted)?,
            last => last,
        };
        Ok(found.map(|(_, header)| Identity {
            header,
            len,
            is_frame_intact: false,
            is_embedded: true,
        }))
    };
    Ok(judge(search())?.unwrap_or(None))
}

/// Identifies a file that has no metadata as a shard of `set`, by its checksums.
pub(crate) fn identify_bare(
    shard: &mut (impl Read + Seek),
    set: &SetInfo,
) -> io::Result<Option<Identity>> {
    let Ok(len) = judge(shard.seek(SeekFrom::End(0)))? else { return Ok(None) };
    let identity = |index| Identity {
        header: Header { set: *set, index },
        len,
        is_frame_intact: false,
        is_embedded: false,
    };
    Ok(find_index(shard, len, set)?.map(identity))
}

/// Which shard of `set` this is, judged by a few of its segments alone.
fn find_index(
    shard: &mut (impl Read + Seek),
    len: u64,
    set: &SetInfo,
) -> io::Result<Option<usize>> {
    const PROBES: u64 = 8;
    let (stripes, mut stored) = (stripes_within(set, len), Vec::new());
    let probes = (0..stripes.min(PROBES)).map(|probe| probe * stripes / stripes.min(PROBES));
    let probes = probes.map(|stripe| (stripe, set.segment_offset(stripe)));
    // If bytes were inserted or dropped, the last segment has moved with the end.
    let (last, expected) = (set.stripes() - 1, set.shard_bytes());
    let is_edited = (1..=set.segment_bytes() as u64).contains(&len.abs_diff(expected));
    let moved =
        set.segment_offset(last).saturating_add(len).checked_sub(expected).filter(|_| is_edited);
    for (stripe, at) in probes.chain(moved.map(|at| (last, at))) {
        stored.resize(set.segment_len(stripe) + CHECKSUM_BYTES, 0);
        if judge(read_at(shard, at, &mut stored))?.is_err() {
            continue;
        }
        let (segment, checksum) = stored.split_at(set.segment_len(stripe));
        let (hash, mut indices) = (SegmentHash::of(segment), 0..set.code().total_shards());
        if let Some(index) = indices.find(|&index| set.checksum(index, stripe, hash) == checksum) {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

/// How many segments start within a shard of `len` bytes.
pub(crate) fn stripes_within(set: &SetInfo, len: u64) -> u64 {
    let segments = len
        .saturating_sub(HEADER_BYTES as u64)
        .div_ceil((set.segment_bytes() + CHECKSUM_BYTES) as u64);
    segments.min(set.stripes())
}

/// Some shards being written. The metadata goes in last, so that an unfinished shard has none.
pub(crate) struct Writers<W>(Vec<(usize, Stage<W>)>);

impl<W: Write + Seek> Writers<W> {
    pub(crate) fn start(shards: impl IntoIterator<Item = (usize, W)>) -> Result<Self, Error> {
        let start = |(index, mut shard): (usize, W)| {
            shard
                .rewind()
                .and_then(|()| shard.write_all(&[0; HEADER_BYTES]))
                .map_err(failed(index))?;
            Ok((index, Stage::new(shard)))
        };
        shards.into_iter().map(start).collect::<Result<_, _>>().map(Self)
    }

    /// Writes each shard's share of a stripe, given all of its segments.
    pub(crate) fn write(
        &self,
        pipeline: &Pipeline,
        set: &SetInfo,
        stripe: u64,
        segments: &[&mut [u8]],
    ) -> Result<(), Stop> {
        self.0.iter().try_for_each(|&(index, ref stage)| {
            let checksum = set.checksum(index, stripe, SegmentHash::of(segments[index]));
            stage.turn(pipeline, stripe, |shard| {
                write_both(shard, segments[index], &checksum).map_err(failed(index))
            })
        })
    }

    pub(crate) fn finish(self, set: SetInfo) -> Result<(), Error> {
        self.0.into_iter().try_for_each(|(index, stage)| {
            let (mut shard, header) = (stage.into_inner(), Header { set, index }.to_bytes());
            let mut write = || {
                shard.write_all(&header)?;
                shard.rewind()?;
                shard.write_all(&header)?;
                shard.flush()
            };
            write().map_err(failed(index))
        })
    }
}

/// Usually one system call.
fn write_both(shard: &mut impl Write, first: &[u8], second: &[u8]) -> io::Result<()> {
    let written = match shard.write_vectored(&[IoSlice::new(first), IoSlice::new(second)]) {
        Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
        result => result?,
    };
    shard.write_all(first.get(written..).unwrap_or_default())?;
    shard.write_all(second.get(written.saturating_sub(first.len())..).unwrap_or_default())
}

fn failed(index: usize) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::io(format!("write shard {index}"), cause)
}
