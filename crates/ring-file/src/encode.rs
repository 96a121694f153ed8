use std::io::{self, Read, Seek, Write};

use ring_codec::Parameters;

use crate::pipeline::{Pipeline, Stage};
use crate::shard::Writers;
use crate::stripe::Segments;
use crate::{Error, Options, SetInfo};

/// Reads `source` to its end and writes the k + r `shards` of a new set, which should start empty.
pub fn encode(
    source: impl Read + Send,
    code: Parameters,
    shards: &mut [impl Write + Seek + Send],
    options: &Options<'_>,
) -> Result<SetInfo, Error> {
    let (k, expected) = (code.data_shards(), code.total_shards());
    if shards.len() != expected {
        return Err(ring_codec::Error::ShardCount { expected, actual: shards.len() }.into());
    }
    let mut set = SetInfo::start(code)?;
    let codec = options.codec(&set)?;
    let (source, hasher) = (Stage::new(Some(source)), Stage::new(blake3::Hasher::new()));
    let writers = Writers::start(shards.iter_mut().enumerate())?;

    Pipeline::run(options.workers(&set, u64::MAX), |pipeline| {
        let mut memory = Segments::new(expected, set.segment_bytes());
        loop {
            let (stripe, data) =
                (pipeline.take_stripe(), &mut memory.bytes()[..set.stripe_bytes()]);
            let read = |source: &mut _| {
                fill(source, data).map_err(|cause| Error::io("read the input", cause))
            };
            let len = source.turn(pipeline, stripe, read)?;
            if len == 0 && stripe > 0 {
                return Ok(());
            }
            hasher.turn(pipeline, stripe, |hasher| Ok(_ = hasher.update(&data[..len])))?;
            data[len..len.next_multiple_of(k)].fill(0);
            let mut segments = memory.split(len.div_ceil(k));
            let (data, parity) = segments.split_at_mut(k);
            codec.encode(data, parity)?;
            writers.write(pipeline, &set, stripe, &segments)?;
            options.advance(len);
        }
    })?;

    let hasher = hasher.into_inner();
    (set.file_bytes, set.digest) = (hasher.count(), hasher.finalize().into());
    writers.finish(set)?;
    Ok(set)
}

/// Fills `buffer` unless the source ends. It is then dropped: a growing file could yield more, and
/// only the last stripe may be short.
fn fill(source: &mut Option<impl Read>, buffer: &mut [u8]) -> io::Result<usize> {
    let mut len = 0;
    while let Some(reader) = source.as_mut().filter(|_| len < buffer.len()) {
        match reader.read(&mut buffer[len..]) {
            Ok(0) => *source = None,
            Ok(read) => len += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(len)
}
