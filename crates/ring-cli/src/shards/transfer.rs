//! `encode` and `decode`.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use indicatif::BinaryBytes;
use ring_codec::{Backend, Parameters};
use ring_file::{Shown, files};

use super::{Source, Work, text};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};
use crate::overwrite;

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
    /// Replace existing shard files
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
        let (source, len, name): (Box<dyn Read + Send>, _, _) = if self.file.as_os_str() == "-" {
            (Box::new(io::stdin()), None, "stdin".as_ref())
        } else if self.file.is_dir() {
            return Err(Failure::usage(format!(
                "{} is a directory: pack it first, as with tar",
                Shown(&self.file)
            )));
        } else {
            let file = File::open(&self.file).map_err(Failure::at("open", &self.file))?;
            let len = file
                .metadata()
                .ok()
                .filter(|metadata| metadata.is_file())
                .map(|metadata| metadata.len());
            (Box::new(file), len, self.file.file_name().unwrap_or_default())
        };
        let per_directory = code.total_shards().div_ceil(self.output.len());
        if self.output.len() > 1 && per_directory > self.parity {
            let risk = format!(
                "a directory gets {per_directory} shards, and only {} can be lost",
                self.parity
            );
            console::complain("warning", risk);
        }

        let (start, name) = (Instant::now(), self.name.as_deref().unwrap_or(name));
        let (set, _) = self.work.run(console.byte_bar("encoding", len), |options| {
            files::encode(source, code, name, &self.output, overwrite(self.force), options)
        })?;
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
        let (len, is_piped) = (set.info().file_bytes(), self.output.as_os_str() == "-");
        let hurt = self.work.run(console.byte_bar("decoding", Some(len)), |options| {
            if is_piped {
                set.decode(io::stdout(), options)
            } else {
                files::decode(&set, &self.output, overwrite(self.force), options)
            }
        })?;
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
    let seconds = start.elapsed().as_secs_f64();
    format!(
        "in {seconds:.3} s, {:.0} MB/s with I/O and hashing, on back end {backend}",
        bytes as f64 / 1e6 / seconds
    )
}
