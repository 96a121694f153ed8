//! `encode`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use indicatif::BinaryBytes;
use ring_codec::{Format, Parameters};
use ring_file::Shown;
use ring_file::files::{self, Input};

use super::{Work, risks, text};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};
use crate::overwrite;

/// Cut a file into k data and r parity shards, any k of which restore it
#[derive(Args)]
#[command(after_help = "\
Examples:
  ringcodec encode backup.tar -o shards
  ringcodec encode backup.tar -k 4 -r 2 -o /mnt/a -o /mnt/b -o /mnt/c
  tar c photos | ringcodec encode - --name photos.tar -o shards
  ringcodec encode -R photos -o shards")]
pub struct Encode {
    /// The file, or - for standard input, or with -R a directory
    pub(super) file: PathBuf,
    /// Make a set for each file below the directory, in folders that mirror it. Links are skipped
    #[arg(short = 'R', long, conflicts_with = "name")]
    recursive: bool,
    /// The number of data shards
    #[arg(short = 'k', long, value_name = "K", default_value_t = 10)]
    data: usize,
    /// The number of parity shards, which is how many can be lost
    #[arg(short = 'r', long, value_name = "R", default_value_t = 4)]
    parity: usize,
    /// With five or more parities, 2 is much faster, and 1 can be read by every release
    #[arg(long, value_name = "N", default_value = "2", value_parser = format)]
    format: Format,
    /// Where to write NAME.000.ring onwards. Repeat it to deal the shards out over disks
    #[arg(short, long, value_name = "DIR", required = true)]
    pub(super) output: Vec<PathBuf>,
    /// The NAME of the shards [default: the file's, or stdin]
    #[arg(long)]
    name: Option<OsString>,
    /// Replace an older set of this name, and remove what is left of it
    #[arg(short, long)]
    pub(super) force: bool,
    #[command(flatten)]
    pub(super) work: Work,
}

fn format(text: &str) -> Result<Format, String> {
    let number = text.parse().map_err(|_| "the formats are 1 and 2")?;
    Format::from_number(number).map_err(|error| error.to_string())
}

impl Encode {
    pub fn run(self, console: Console) -> Result<Status, Failure> {
        let code =
            Parameters::with_format(self.data, self.parity, self.format).map_err(Failure::usage)?;
        if self.output.iter().any(|directory| directory.as_os_str() == "-") {
            return Err(Failure::usage("shards cannot go to standard output: give -o a directory"));
        }
        let (input, name) = if self.file.as_os_str() == "-" {
            (Input::standard()?, "stdin".as_ref())
        } else if self.file.is_dir() && self.recursive {
            return self.run_tree(console, code);
        } else if self.file.is_dir() {
            return Err(Failure::usage(format!(
                "{} is a directory: add -R for a set for each file, or pack it first, as with tar",
                Shown(&self.file)
            )));
        } else {
            (Input::open(&self.file)?, self.file.file_name().unwrap_or_default())
        };
        let (start, name) = (Instant::now(), self.name.as_deref().unwrap_or(name));
        let (bar, access) =
            (console.byte_bar("encoding", input.known_bytes()), input.access().clone());
        let encoded = self.work.run(bar, |options| {
            files::encode_input(input, code, name, &self.output, overwrite(self.force), options)
        })?;

        let (set, replaced) = (encoded.set, &encoded.replaced);
        risks::Placed::new(&encoded).warn(console, self.output.len() == 1);
        replaced.iter().for_each(risks::older_set);
        risks::exposure(&access, &encoded.paths);
        let removed: usize = replaced.iter().map(|older| older.removed.len()).sum();
        if removed > 0 {
            console.summary(format!("removed {}", console::count(removed, "outdated shard")))?;
        }
        let shards =
            format!("{}+{} shards of {}", self.data, self.parity, BinaryBytes(set.shard_bytes()));
        let pace = text::pace(set.file_bytes(), start, self.work.backend());
        console
            .summary(format!("encoded {} into {shards} {pace}", BinaryBytes(set.file_bytes())))?;
        Ok(Status::Done)
    }
}
