//! Reading a set stripe by stripe, to decode, verify or rewrite it.

use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;
use std::sync::Mutex;

use ring_codec::{Codec, Plan};

use crate::format::SegmentHash;
use crate::pipeline::{Pipeline, Stage, lock};
use crate::shard::{self, Identity, Writers};
use crate::stripe::Segments;
use crate::{Error, Ignored, Options, Report, SetInfo, ShardReport};

/// The shards of one set, chosen from a [`Survey`](crate::Survey).
///
/// Damage counts per stripe: the file is whole as long as each stripe has k good segments. A read
/// error is damage like any other, unless the machine has run out of descriptors or memory.
#[derive(Debug)]
pub struct Set<R> {
    info: SetInfo,
    /// By index.
    copies: Vec<Copy<R>>,
    ignored: Vec<Ignored>,
}

#[derive(Debug)]
struct Copy<R> {
    path: PathBuf,
    identity: Identity,
    reader: Mutex<R>,
}

/// How much of each stripe to read and rebuild.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    /// Just enough for the data.
    Data,
    /// Just enough for every shard.
    Shards,
    /// Every copy of every shard.
    Everything,
}

type NoWriters = Writers<io::Empty>;

impl<R> Set<R> {
    pub(crate) fn new(
        info: SetInfo,
        members: Vec<(PathBuf, Identity, R)>,
        ignored: Vec<Ignored>,
    ) -> Self {
        let copy = |(path, identity, reader)| Copy { path, identity, reader: Mutex::new(reader) };
        let mut copies: Vec<_> = members.into_iter().map(copy).collect();
        copies.sort_by_key(|copy| copy.identity.header.index);
        Self { info, copies, ignored }
    }

    /// What the shards say about the set.
    pub fn info(&self) -> &SetInfo {
        &self.info
    }

    /// The candidates that are not part of it.
    pub fn ignored(&self) -> &[Ignored] {
        &self.ignored
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.copies.iter().map(|copy| &copy.path)
    }

    fn blank_report(&self) -> Report {
        let shard = |Copy { path, identity, .. }: &Copy<R>| ShardReport {
            path: path.clone(),
            index: identity.header.index,
            is_frame_intact: identity.is_frame_intact,
            damaged: Vec::new(),
        };
        let (code, shards) = (self.info.code(), self.copies.iter().map(shard).collect::<Vec<_>>());
        let missing = (0..code.total_shards())
            .filter(|&index| shards.iter().all(|shard| shard.index != index));
        Report {
            missing: missing.collect(),
            margin: code.parity_shards() as i32,
            shards,
            lost: Vec::new(),
        }
    }
}

impl<R: Read + Seek + Send> Set<R> {
    /// Writes the original file, and returns the shards that it found missing or damaged on the
    /// way. It reads no more than it needs, so there may be others.
    ///
    /// After an error, discard whatever was written: the digest is checked only at the end.
    pub fn decode(
        &self,
        output: impl Write + Send,
        options: &Options<'_>,
    ) -> Result<Vec<usize>, Error> {
        let report =
            recoverable(self.restore(Depth::Data, output, &NoWriters::start([])?, options)?)?;
        let damaged =
            report.shards.iter().filter(|shard| !shard.is_intact()).map(|shard| shard.index);
        let mut hurt: Vec<usize> = damaged.chain(report.missing).collect();
        hurt.sort_unstable();
        hurt.dedup();
        Ok(hurt)
    }

    /// Reads everything, and checks the checksums, the parity and, if no data is lost, the digest.
    pub fn verify(&self, options: &Options<'_>) -> Result<Report, Error> {
        self.restore(Depth::Everything, io::sink(), &NoWriters::start([])?, options)
    }

    /// Writes the shards with these indices afresh, byte for byte as they were encoded. After an
    /// error, discard them.
    pub fn rewrite(
        &self,
        shards: &mut [(usize, impl Write + Seek + Send)],
        options: &Options<'_>,
    ) -> Result<(), Error> {
        let count = self.info.code().total_shards();
        if let Some(&(index, _)) = shards.iter().find(|(index, _)| *index >= count) {
            return Err(Error::ShardIndex { index, count });
        }
        let writers = Writers::start(shards.iter_mut().map(|(index, shard)| (*index, shard)))?;
        recoverable(self.restore(Depth::Shards, io::sink(), &writers, options)?)?;
        writers.finish(self.info)
    }

    /// Output stops at the first stripe that is lost, but the report covers them all.
    fn restore(
        &self,
        depth: Depth,
        output: impl Write + Send,
        writers: &Writers<impl Write + Seek + Send>,
        options: &Options<'_>,
    ) -> Result<Report, Error> {
        let (info, codec) = (&self.info, options.codec(&self.info)?);
        // A length that no shard bears out must not cost any time.
        let reach = self
            .copies
            .iter()
            .map(|copy| shard::stripes_within(info, copy.identity.len))
            .max()
            .unwrap_or(0);
        let (report, hasher, output) = (
            Stage::new(self.blank_report()),
            Stage::new(blake3::Hasher::new()),
            Stage::new(output),
        );
        let unwritable = |cause| Error::io("write the output", cause);

        Pipeline::run(
            options.workers(info).min(reach.try_into().unwrap_or(usize::MAX)),
            |pipeline| {
                let mut reader = StripeReader::new(self, &codec, depth);
                loop {
                    let stripe = pipeline.take_stripe();
                    if stripe >= reach {
                        return Ok(());
                    }
                    let (good, bad) = reader.read(stripe)?;
                    let is_whole = report.turn(pipeline, stripe, |report| {
                        report.record(info, stripe..stripe + 1, &good, &bad);
                        Ok(report.lost.is_empty())
                    })?;
                    if is_whole {
                        let data = &reader.memory.bytes()[..info.data_bytes(stripe)];
                        hasher.turn(pipeline, stripe, |hasher| Ok(_ = hasher.update(data)))?;
                        output.turn(pipeline, stripe, |output| {
                            output.write_all(data).map_err(unwritable)
                        })?;
                        writers.write(
                            pipeline,
                            info,
                            stripe,
                            &reader.memory.split(info.segment_len(stripe)),
                        )?;
                    }
                    options.advance(info.data_bytes(stripe));
                }
            },
        )?;

        let mut report = report.into_inner();
        if reach < info.stripes() {
            let all: Vec<usize> = (0..self.copies.len()).collect();
            report.record(info, reach..info.stripes(), &vec![false; codec.total_shards()], &all);
        }
        if report.lost.is_empty() && hasher.into_inner().finalize() != info.digest() {
            return Err(Error::DigestMismatch);
        }
        output.into_inner().flush().map_err(unwritable)?;
        Ok(report)
    }
}

fn recoverable(report: Report) -> Result<Report, Error> {
    if report.lost.is_empty() {
        Ok(report)
    } else {
        Err(Error::Unrecoverable { lost: report.lost })
    }
}

/// One worker's state.
struct StripeReader<'a, R> {
    set: &'a Set<R>,
    codec: &'a Codec,
    depth: Depth,
    memory: Segments,
    /// For further copies of a segment, and for parity to compare.
    spare: Segments,
    /// The last loss pattern, which usually repeats, with its plan.
    plan: Option<(Vec<bool>, Plan)>,
}

impl<'a, R: Read + Seek> StripeReader<'a, R> {
    fn new(set: &'a Set<R>, codec: &'a Codec, depth: Depth) -> Self {
        let len = set.info.segment_len(0);
        let (memory, spare) =
            (Segments::new(codec.total_shards(), len), Segments::new(codec.parity_shards(), len));
        Self { set, codec, depth, memory, spare, plan: None }
    }

    /// Restores a stripe in `memory` if it can. Returns which indices had a good segment, and which
    /// copies had a bad one.
    fn read(&mut self, stripe: u64) -> Result<(Vec<bool>, Vec<usize>), Error> {
        let (info, k, n) = (&self.set.info, self.codec.data_shards(), self.codec.total_shards());
        let (mut segments, mut spare) = (
            self.memory.split(info.segment_len(stripe)),
            self.spare.split(info.segment_len(stripe)),
        );
        let (mut good, mut bad, mut count) = (vec![false; n], Vec::new(), 0);
        for (place, copy) in self.set.copies.iter().enumerate() {
            let index = copy.identity.header.index;
            if self.depth != Depth::Everything && (good[index] || count == k) {
                continue;
            }
            let segment = if good[index] { &mut spare[0] } else { &mut segments[index] };
            let stored = shard::read_segment(&mut *lock(&copy.reader), info, stripe, segment)
                .map_err(Error::at("read", &copy.path))?;
            if !stored.is_ok_and(|stored| {
                stored == info.checksum(index, stripe, SegmentHash::of(segment))
            }) {
                bad.push(place);
            } else if !good[index] {
                (good[index], count) = (true, count + 1);
            }
        }
        if count < k {
            return Ok((good, bad));
        }

        let plan = match self.plan.take().filter(|(pattern, _)| *pattern == good) {
            Some(kept) => kept,
            None => (
                good.clone(),
                self.codec.plan(&good, &(0..n).map(|index| index < k).collect::<Vec<_>>())?,
            ),
        };
        self.plan.insert(plan).1.reconstruct(&mut segments)?;
        let (data, parity) = segments.split_at_mut(k);
        match self.depth {
            Depth::Data => {}
            Depth::Shards => self.codec.encode(data, parity)?,
            // Parity can be wrong under a right checksum, if memory failed while it was encoded.
            Depth::Everything => {
                self.codec.encode(data, &mut spare)?;
                for (place, copy) in self.set.copies.iter().enumerate() {
                    let index = copy.identity.header.index;
                    if index >= k && parity[index - k] != spare[index - k] && !bad.contains(&place)
                    {
                        good[index] = false;
                        bad.push(place);
                    }
                }
            }
        }
        Ok((good, bad))
    }
}
