//! `encode` and `decode`.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use indicatif::BinaryBytes;
use ring_codec::{Backend, Parameters};
use ring_file::files::{self, Encoded, Input};
use ring_file::{Error, Shown};

use super::{Source, Work, excuse, risks, text};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};
use crate::{overwrite, process};

/// Cut a file into k data and r parity shards, any k of which restore it
#[derive(Args)]
#[command(after_help = "\
Examples:
  ringcodec encode backup.tar -o shards
  ringcodec encode backup.tar -k 4 -r 2 -o /mnt/a -o /mnt/b -o /mnt/c
  tar c photos | ringcodec encode - --name photos.tar -o shards")]
pub struct Encode {
    /// The file, or - for standard input
    file: PathBuf,
    /// The number of data shards
    #[arg(short = 'k', long, value_name = "K", default_value_t = 10)]
    data: usize,
    /// The number of parity shards, which is how many can be lost
    #[arg(short = 'r', long, value_name = "R", default_value_t = 4)]
    parity: usize,
    /// Where to write NAME.000.ring onwards. Repeat it to deal the shards out over disks
    #[arg(short, long, value_name = "DIR", required = true)]
    output: Vec<PathBuf>,
    /// The NAME of the shards [default: the file's, or stdin]
    #[arg(long)]
    name: Option<OsString>,
    /// Replace an older set of this name, and remove what is left of it
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    work: Work,
}

impl Encode {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        let code = Parameters::new(self.data, self.parity).map_err(Failure::usage)?;
        if self.output.iter().any(|directory| directory.as_os_str() == "-") {
            return Err(Failure::usage("shards cannot go to standard output: give -o a directory"));
        }
        let (input, name) = if self.file.as_os_str() == "-" {
            (Input::standard()?, "stdin".as_ref())
        } else if self.file.is_dir() {
            return Err(Failure::usage(format!(
                "{} is a directory: pack it first, as with tar",
                Shown(&self.file)
            )));
        } else {
            (Input::open(&self.file)?, self.file.file_name().unwrap_or_default())
        };
        let (start, name) = (Instant::now(), self.name.as_deref().unwrap_or(name));
        let (bar, access) =
            (console.byte_bar("encoding", input.known_bytes()), input.access().clone());
        let Encoded { set, paths, replaced, .. } = self.work.run(bar, |options| {
            files::encode_input(input, code, name, &self.output, overwrite(self.force), options)
        })?;

        let shards = paths.iter().map(PathBuf::as_path).enumerate();
        risks::crowding(console, code, shards, self.output.len() == 1);
        replaced.iter().for_each(risks::older_set);
        if let Some(path) = paths.iter().find(|path| access.is_exceeded_by(path)) {
            let risk = "its file system does not keep permissions";
            console::complain("warning", format!("others can read {}: {risk}", Shown(path)));
        }
        let removed: usize = replaced.iter().map(|older| older.removed.len()).sum();
        if removed > 0 {
            console.summary(format!("removed {}", console::count(removed, "outdated shard")))?;
        }
        let shards =
            format!("{}+{} shards of {}", self.data, self.parity, BinaryBytes(set.shard_bytes()));
        let pace = pace(set.file_bytes(), start, self.work.backend());
        console
            .summary(format!("encoded {} into {shards} {pace}", BinaryBytes(set.file_bytes())))?;
        Ok(Status::Done)
    }
}

/// Restore a file from its shards
#[derive(Args)]
#[command(after_help = "\
Examples:
  ringcodec decode shards -o backup.tar
  ringcodec decode /mnt/a /mnt/b /mnt/c -o - | tar x")]
pub struct Decode {
    #[command(flatten)]
    source: Source,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Replace an existing file
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    work: Work,
}

impl Decode {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        let (start, set) = (Instant::now(), self.source.open()?);
        let (len, is_piped) = (set.info().file_bytes(), process::is_standard_output(&self.output));
        let hurt = self
            .work
            .run(console.byte_bar("decoding", Some(len)), |options| {
                if is_piped {
                    set.decode(io::stdout(), options).or_else(|error| match error {
                        // Whoever closed the pipe has all that they wanted.
                        Error::Io { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe => {
                            Ok(Vec::new())
                        }
                        error => Err(error),
                    })
                } else {
                    files::decode(&set, &self.output, overwrite(self.force), options)
                }
            })
            .map_err(|failure| excuse(&set, failure))?;
        if !is_piped {
            let pace = pace(len, start, self.work.backend());
            console.summary(format!(
                "decoded {} to {} {pace}",
                BinaryBytes(len),
                Shown(&self.output)
            ))?;
        }
        if !hurt.is_empty() && !console.quiet {
            console::complain(
                "note",
                format!(
                    "missing or damaged: {}; `ringcodec repair` restores them",
                    text::shards(&hurt)
                ),
            );
        }
        Ok(Status::Done)
    }
}

fn pace(bytes: u64, start: Instant, backend: Backend) -> String {
    let (seconds, megabytes) = (start.elapsed().as_secs_f64(), bytes as f64 / 1e6);
    // For less, the time is that of opening and syncing files.
    let speed = if megabytes >= seconds.max(1.0) {
        format!(" {:.0} MB/s with I/O and hashing,", megabytes / seconds)
    } else {
        String::new()
    };
    format!("in {seconds:.3} s,{speed} on back end {backend}")
}
