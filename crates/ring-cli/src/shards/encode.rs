//! `encode`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use indicatif::BinaryBytes;
use ring_codec::Parameters;
use ring_file::Shown;
use ring_file::files::{self, Folder, Input, Kind};

use super::batch::Batch;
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
    file: PathBuf,
    /// Make a set for each file below the directory, in folders that mirror it. Links are skipped
    #[arg(short = 'R', long, conflicts_with = "name")]
    recursive: bool,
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

    fn run_tree(&self, console: Console, code: Parameters) -> Result<Status, Failure> {
        let (start, root) = (Instant::now(), &self.file);
        // Shards may be written beside their files, and are then not files to protect.
        let real = |path: &PathBuf| fs::canonicalize(path).ok();
        let is_beside = self.output.iter().any(|output| real(output) == real(root));
        let mut tree = files::walk(root, &self.output);
        tree.retain(|(path, kind)| {
            !(is_beside && files::is_shard_name(path) && matches!(kind, Kind::File(_)))
        });
        let bytes = |(_, kind): &(PathBuf, Kind)| if let Kind::File(len) = kind { *len } else { 0 };
        let mut batch = Batch::new(console, "encoding", &self.work, tree.iter().map(bytes));
        let mirror =
            |relative: &Path| Folder::mirror(root, relative, &self.output).map_err(Failure::from);
        let mut current = (PathBuf::new(), mirror(Path::new(""))?);
        let (mut placed, mut is_exposed, mut total) = (None, false, 0);

        for (relative, kind) in tree {
            let (path, parent) = (root.join(&relative), relative.parent().unwrap_or(Path::new("")));
            let result = match kind {
                Kind::File(len) => batch.run(len, |options| {
                    if current.0 != parent {
                        current = (parent.into(), mirror(parent)?);
                    }
                    let (input, name) = (Input::open(&path)?, path.file_name().unwrap_or_default());
                    let access = input.access().clone();
                    Ok(Some((
                        current.1.encode(input, code, name, overwrite(self.force), options)?,
                        access,
                    )))
                }),
                Kind::Folder => mirror(&relative).map(|_| None),
                Kind::Unreadable(cause) => Err(Failure::at("read", &path)(cause)),
                _ => {
                    let what =
                        if matches!(kind, Kind::Link) { "a link" } else { "not a regular file" };
                    batch.warn(format!("skipped {}: it is {what}", Shown(&path)));
                    batch.count("skipped", Status::Done);
                    Ok(None)
                }
            };
            match result {
                Ok(Some((encoded, access))) => {
                    encoded.replaced.iter().for_each(|older| batch.say(|| risks::older_set(older)));
                    if !is_exposed && encoded.paths.iter().any(|path| access.is_exceeded_by(path)) {
                        is_exposed = batch.say(|| risks::exposure(&access, &encoded.paths));
                    }
                    if encoded.is_name_cut {
                        batch.warn(format!(
                            "the name of {} is too long, and will be restored cut short",
                            Shown(&path)
                        ));
                    }
                    placed.get_or_insert_with(|| risks::Placed::new(&encoded));
                    total += encoded.set.file_bytes();
                    batch.count("encoded", Status::Done);
                }
                Ok(None) => {}
                Err(failure) => batch.fail(&path, &failure),
            }
        }
        let (status, summary) = batch.finish("file");
        placed.inspect(|placed| placed.warn(console, self.output.len() == 1));
        let pace = text::pace(total, start, self.work.backend());
        console.summary(format!("{summary}; {} {pace}", BinaryBytes(total)))?;
        Ok(status)
    }
}
