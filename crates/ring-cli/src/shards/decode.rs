//! `decode`.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use indicatif::BinaryBytes;
use ring_file::files::{self, ShardFile};
use ring_file::{Error, Options, Set, Shown};

use super::source::{Source, excuse};
use super::{Work, text};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};
use crate::{overwrite, process};

/// Restore a file from its shards
#[derive(Args)]
#[command(after_help = "\
Examples:
  ringcodec decode shards -o backup.tar
  ringcodec decode /mnt/a /mnt/b /mnt/c -o - | tar x
  ringcodec decode shards damaged.tar -o backup.tar
  ringcodec decode -R --all shards -o photos")]
pub struct Decode {
    #[command(flatten)]
    pub(super) source: Source,
    /// The file to write, or - for standard output; with --all, the directory
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: PathBuf,
    /// Restore the file of every set found, named and placed as its shards are
    #[arg(long, conflicts_with = "set")]
    all: bool,
    /// If parts are lost, write the rest with zeros for them. The status is still 3
    #[arg(long)]
    salvage: bool,
    /// Give the file's zeros room on the disk. By default they become holes, as in a sparse file
    #[arg(long)]
    no_holes: bool,
    /// Replace an existing file
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    pub(super) work: Work,
}

/// What a decoding found wrong.
#[derive(Default)]
struct Harm {
    shards: Vec<usize>,
    lost_bytes: Vec<Range<u64>>,
}

impl Decode {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        if self.all {
            return self.run_all(console);
        }
        let (start, set) = (Instant::now(), self.source.open()?);
        let len = set.info().file_bytes();
        let bar = console.byte_bar("decoding", Some(len));
        let hurt = self.work.run(bar, |options| self.write(&set, &self.output, options))?;
        if !process::is_standard_output(&self.output) {
            let pace = text::pace(len, start, self.work.backend());
            console.summary(format!(
                "decoded {} to {} {pace}",
                BinaryBytes(len),
                Shown(&self.output)
            ))?;
        }
        if !hurt.is_empty() && !console.quiet {
            let shards = text::shards(&hurt);
            console::complain(
                "note",
                format!("missing or damaged: {shards}; `ringcodec repair` restores them"),
            );
        }
        Ok(Status::Done)
    }

    /// Returns the shards that were seen to be missing or damaged.
    pub(super) fn write(
        &self,
        set: &Set<ShardFile>,
        output: &Path,
        options: &Options<'_>,
    ) -> Result<Vec<usize>, Failure> {
        let (is_piped, overwrite) = (process::is_standard_output(output), overwrite(self.force));
        let mut options = *options;
        options.fills_holes = self.no_holes;
        let options = &options;
        let decoded = |shards| Harm { shards, ..Harm::default() };
        let salvaged = |lost_bytes| Harm { lost_bytes, ..Harm::default() };
        let result = match (self.salvage, is_piped) {
            (false, true) => set.decode(io::stdout(), options).map(decoded),
            (false, false) => files::decode(set, output, overwrite, options).map(decoded),
            (true, true) => set.salvage(io::stdout(), options).map(salvaged),
            (true, false) => files::salvage(set, output, overwrite, options).map(salvaged),
        };
        if is_piped && result.is_ok() {
            files::sync_standard_output()
                .map_err(Failure::at("sync", "standard output".as_ref()))?;
        }
        let failure = match result {
            Ok(Harm { shards, lost_bytes }) if lost_bytes.is_empty() => return Ok(shards),
            Ok(Harm { lost_bytes, .. }) => {
                let message = text::salvage(output, set.info().file_bytes(), &lost_bytes);
                return Err(Failure { status: Status::Unrecoverable, message });
            }
            // Whoever closed the pipe has all that they wanted.
            Err(Error::Io { cause, .. })
                if is_piped && cause.kind() == io::ErrorKind::BrokenPipe =>
            {
                return Ok(Vec::new());
            }
            Err(error @ Error::Unrecoverable { .. }) => {
                let advice = match self.source.copies(set.ignored()).next() {
                    Some(copy) => format!("{} cannot make up for that. Add", Shown(copy)),
                    None => "Name a copy of the original too, even a damaged one, or add".into(),
                };
                let message = format!("{error}\n{advice} --salvage to get the rest.");
                Failure { status: Status::Unrecoverable, message }
            }
            Err(error) => error.into(),
        };
        Err(excuse(set, failure))
    }
}
