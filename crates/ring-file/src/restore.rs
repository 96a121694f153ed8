//! One pass over a set, stripe by stripe, to decode, verify or rewrite it.

use std::io::{self, Read, Seek, Write};
use std::ops::Range;

use crate::pipeline::{Pipeline, Stage};
use crate::reader::{Depth, Pass, StripeReader};
use crate::report::{Findings, Seen};
use crate::rescue::{Claim, Fruitless, Original, Shifts};
use crate::shard::{self, Member, Writers};
use crate::source::Source;
use crate::trial::{self, Choices};
use crate::{Error, Options, Report, SetInfo};

pub(crate) type NoWriters = Writers<io::Empty>;

/// The files that a set is read from.
#[derive(Debug)]
pub(crate) struct Holdings<R> {
    pub(crate) info: SetInfo,
    /// By index.
    pub(crate) members: Vec<Member<R>>,
    /// Plain files that may be copies of the original, likeliest first.
    pub(crate) originals: Vec<Source<R>>,
}

/// What a pass does about a stripe that it cannot restore.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnLoss {
    /// The output stops, and the report goes on.
    Report,
    /// The output gets the good data segments, and zeros for the others.
    Salvage,
}

pub(crate) struct Restored {
    pub(crate) report: Report,
    /// The bytes of the file that were not restored.
    pub(crate) gaps: Vec<Range<u64>>,
    /// How many of the last ones lie beyond every file, so that not even zeros were written.
    pub(crate) unreached_bytes: u64,
}

impl<R: Read + Seek + Send> Holdings<R> {
    pub(crate) fn restore(
        &self,
        (depth, on_loss): (Depth, OnLoss),
        output: impl Write + Send,
        writers: &Writers<impl Write + Seek + Send>,
        options: &Options<'_>,
    ) -> Result<Restored, Error> {
        let Self { info, members, originals } = self;
        let fruitless = Fruitless::default();
        let pass = self.pass(depth, &fruitless, options)?;
        let reach = self.reach();
        let restored =
            Restored { report: Report::blank(info, members), gaps: Vec::new(), unreached_bytes: 0 };
        let tally = Stage::new((restored, None));
        let (hasher, output) = (Stage::new(blake3::Hasher::new()), Stage::new(output));
        let unwritable = |cause| Error::io("write the output", cause);

        Pipeline::run(options.workers(info, reach), |pipeline| {
            let mut reader = StripeReader::new(&pass);
            loop {
                let stripe = pipeline.take_stripe();
                if stripe >= reach {
                    return Ok(());
                }
                reader.read(stripe)?;
                let is_whole = tally.turn(pipeline, stripe, |(restored, verdict)| {
                    if !reader.found.is_restored {
                        reader.rescue(|_, _| {
                            let verdict = match verdict {
                                Some(verdict) => verdict,
                                None => verdict.insert(self.ask_digest(&fruitless, options)?),
                            };
                            Ok(verdict.as_ref().map(|choices| choices.version(stripe)))
                        })?;
                    }
                    restored.report.record(info, &reader.found, originals);
                    if !reader.found.is_restored {
                        blank_lost_data(info, &mut reader, &mut restored.gaps);
                    }
                    Ok(restored.report.lost.is_empty())
                })?;
                if is_whole || on_loss == OnLoss::Salvage {
                    let data = &reader.memory.bytes()[..info.data_bytes(stripe)];
                    hasher.turn(pipeline, stripe, |hasher| Ok(_ = hasher.update(data)))?;
                    output.turn(pipeline, stripe, |output| {
                        output.write_all(data).map_err(unwritable)
                    })?;
                    let segments = reader.memory.split(info.segment_len(stripe));
                    writers.write(pipeline, info, stripe, &segments)?;
                }
                options.advance(info.data_bytes(stripe));
            }
        })?;

        let mut restored = tally.into_inner().0;
        if reach < info.stripes() {
            let rest = Findings::new(reach..info.stripes(), vec![Seen::Useless; members.len()]);
            restored.report.record(info, &rest, originals);
            let bytes = info.file_range(rest.stripes);
            restored.unreached_bytes = bytes.end - bytes.start;
            join(&mut restored.gaps, bytes);
        }
        if restored.report.lost.is_empty() && hasher.into_inner().finalize() != info.digest() {
            return Err(Error::DigestMismatch);
        }
        output.into_inner().flush().map_err(unwritable)?;
        Ok(restored)
    }

    /// How many stripes are worth reading. A length that no file bears out must not cost any time,
    /// but a file may have lost bytes from its middle.
    fn reach(&self) -> u64 {
        let (info, slack) = (&self.info, |len: u64| len.saturating_mul(2));
        let in_shards =
            self.members.iter().map(|it| shard::stripes_within(info, slack(it.source.len)));
        let in_originals =
            self.originals.iter().map(|it| slack(it.len).div_ceil(info.stripe_bytes() as u64));
        in_shards.chain(in_originals).max().unwrap_or(0).saturating_add(1).min(info.stripes())
    }

    fn pass<'a>(
        &'a self,
        depth: Depth,
        fruitless: &'a Fruitless,
        options: &Options<'_>,
    ) -> Result<Pass<'a, R>, Error> {
        let Self { info, members, originals } = self;
        Ok(Pass {
            set: info,
            codec: options.codec(info)?,
            depth,
            members,
            shifts: Shifts::new(info, members, fruitless),
            originals: originals.iter().map(|source| Original::new(info, source)).collect(),
        })
    }

    /// Finding out first which doubtful stripes are right keeps wrong bytes from an output that
    /// cannot take them back.
    fn ask_digest(
        &self,
        fruitless: &Fruitless,
        options: &Options<'_>,
    ) -> Result<Option<Choices>, Error> {
        if self.reach() < self.info.stripes() {
            return Ok(None);
        }
        trial::choose_versions(|| self.pass(Depth::Data, fruitless, options))
    }
}

fn blank_lost_data<R>(
    info: &SetInfo,
    reader: &mut StripeReader<'_, R>,
    gaps: &mut Vec<Range<u64>>,
) {
    let stripe = reader.found.stripes.start;
    let segments = reader.memory.split(info.segment_len(stripe));
    for (index, segment) in segments.into_iter().enumerate().take(info.code().data_shards()) {
        if reader.claims[index] != Claim::Right {
            segment.fill(0);
            join(gaps, info.segment_range(stripe, index));
        }
    }
}

fn join(ranges: &mut Vec<Range<u64>>, next: Range<u64>) {
    match ranges.last_mut() {
        _ if next.is_empty() => {}
        Some(last) if last.end == next.start => last.end = next.end,
        _ => ranges.push(next),
    }
}
