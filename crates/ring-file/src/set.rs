//! What can be done with the shards of one set.

use std::io::{self, Read, Seek, Write};
use std::ops::Range;
use std::path::PathBuf;

use crate::reader::Depth;
use crate::restore::{Holdings, NoWriters, OnLoss, Restored};
use crate::shard::Writers;
use crate::{Error, Ignored, Options, Report, SetInfo};

/// The shards of one set, chosen from a [`Survey`](crate::Survey).
///
/// Damage counts per stripe: the file is whole as long as each stripe has k good segments. A read
/// error is damage like any other, unless the machine has run out of descriptors or memory.
///
/// Segments are followed past inserted or dropped bytes. Where too few are good, damaged ones are
/// mended from parity, and plain files in the survey are tried as copies of the original.
#[derive(Debug)]
pub struct Set<R> {
    pub(crate) holdings: Holdings<R>,
    pub(crate) ignored: Vec<Ignored>,
}

impl<R> Set<R> {
    /// What the shards say about the set.
    pub fn info(&self) -> &SetInfo {
        &self.holdings.info
    }

    /// The candidates that are not part of it.
    pub fn ignored(&self) -> &[Ignored] {
        &self.ignored
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.holdings.members.iter().map(|member| &member.source.path)
    }

    pub(crate) fn original_paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.holdings.originals.iter().map(|original| &original.path)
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
        let report = recoverable(self.read((Depth::Data, OnLoss::Report), output, options)?)?;
        let damaged =
            report.shards.iter().filter(|shard| !shard.is_intact()).map(|shard| shard.index);
        let mut hurt: Vec<usize> = damaged.chain(report.missing).collect();
        hurt.sort_unstable();
        hurt.dedup();
        Ok(hurt)
    }

    /// Writes all of the file that survives, with zeros for the rest, and returns the ranges of
    /// those zeros. If there are none, the digest has confirmed the file.
    pub fn salvage(
        &self,
        mut output: impl Write + Send,
        options: &Options<'_>,
    ) -> Result<Vec<Range<u64>>, Error> {
        let restored = self.read((Depth::Data, OnLoss::Salvage), &mut output, options)?;
        io::copy(&mut io::repeat(0).take(restored.unreached_bytes), &mut output)
            .and_then(|_| output.flush())
            .map_err(|cause| Error::io("write the output", cause))?;
        Ok(restored.gaps)
    }

    /// Reads everything, and checks the checksums, the parity and, if no data is lost, the digest.
    pub fn verify(&self, options: &Options<'_>) -> Result<Report, Error> {
        Ok(self.read((Depth::Everything, OnLoss::Report), io::sink(), options)?.report)
    }

    /// Writes the shards with these indices afresh, byte for byte as they were encoded. After an
    /// error, discard them.
    pub fn rewrite(
        &self,
        shards: &mut [(usize, impl Write + Seek + Send)],
        options: &Options<'_>,
    ) -> Result<(), Error> {
        let count = self.info().code().total_shards();
        if let Some(&(index, _)) = shards.iter().find(|(index, _)| *index >= count) {
            return Err(Error::ShardIndex { index, count });
        }
        let writers = Writers::start(shards.iter_mut().map(|(index, shard)| (*index, shard)))?;
        let aim = (Depth::Shards, OnLoss::Report);
        recoverable(self.holdings.restore(aim, io::sink(), &writers, options)?)?;
        writers.finish(*self.info())
    }

    pub(crate) fn read(
        &self,
        aim: (Depth, OnLoss),
        output: impl Write + Send,
        options: &Options<'_>,
    ) -> Result<Restored, Error> {
        self.holdings.restore(aim, output, &NoWriters::start([])?, options)
    }
}

fn recoverable(Restored { report, .. }: Restored) -> Result<Report, Error> {
    if report.lost.is_empty() {
        Ok(report)
    } else {
        Err(Error::Unrecoverable { lost: report.lost })
    }
}
