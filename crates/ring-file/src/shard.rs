//! Reading and writing one shard.

use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};

use crate::error::damage;
use crate::format::{CHECKSUM_BYTES, HEADER_BYTES, Header, MAGIC, SegmentHash};
use crate::pipeline::{Pipeline, Stage, Stop};
use crate::{Error, Rejection, SetInfo};

/// What a shard's metadata says, and the state that it is in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    pub(crate) header: Header,
    pub(crate) len: u64,
    /// Both copies are right, and so is the length.
    pub(crate) is_frame_intact: bool,
}

/// What reading a candidate showed. The outer error is a failure of this machine, which says nothing
/// about the candidate.
pub(crate) type Verdict<T> = io::Result<Result<T, Rejection>>;

pub(crate) fn judge<T>(read: io::Result<T>) -> Verdict<T> {
    read.map(Ok).or_else(|error| damage(error).map(Err))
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
    Ok(Ok(Identity { header, len, is_frame_intact }))
}

/// Which shard of `set` this is, judged by a few of its segments alone.
pub(crate) fn find_index(
    shard: &mut (impl Read + Seek),
    len: u64,
    set: &SetInfo,
) -> io::Result<Option<usize>> {
    const PROBES: u64 = 8;
    let (stripes, mut segment) = (stripes_within(set, len), vec![0; set.segment_bytes()]);
    for stripe in (0..stripes.min(PROBES)).map(|probe| probe * stripes / stripes.min(PROBES)) {
        let segment = &mut segment[..set.segment_len(stripe)];
        let Ok(stored) = read_segment(shard, set, stripe, segment)? else { continue };
        let (hash, mut indices) = (SegmentHash::of(segment), 0..set.code().total_shards());
        if let Some(index) = indices.find(|&index| set.checksum(index, stripe, hash) == stored) {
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

/// Fills `segment`, and returns its stored checksum.
pub(crate) fn read_segment(
    shard: &mut (impl Read + Seek),
    set: &SetInfo,
    stripe: u64,
    segment: &mut [u8],
) -> Verdict<[u8; CHECKSUM_BYTES]> {
    let mut checksum = [0; CHECKSUM_BYTES];
    let read = read_at(shard, set.segment_offset(stripe), segment);
    judge(read.and_then(|()| shard.read_exact(&mut checksum)).map(|()| checksum))
}

fn read_at(shard: &mut (impl Read + Seek), at: u64, bytes: &mut [u8]) -> io::Result<()> {
    shard.seek(SeekFrom::Start(at))?;
    shard.read_exact(bytes)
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
