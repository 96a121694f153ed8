//! `decode`.

use std::collections::{HashMap, HashSet};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use indicatif::BinaryBytes;
use ring_file::files::{self, Entry, Kind, ShardFile};
use ring_file::{Error, Options, Set, Shown};

use super::batch::Batch;
use super::source::{self, Source, excuse};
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
    source: Source,
    /// The file to write, or - for standard output; with --all, the directory
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Restore the file of every set found, named and placed as its shards are
    #[arg(long, conflicts_with = "set")]
    all: bool,
    /// If parts are lost, write the rest with zeros for them. The status is still 3
    #[arg(long)]
    salvage: bool,
    /// Replace an existing file
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    work: Work,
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
    fn write(
        &self,
        set: &Set<ShardFile>,
        output: &Path,
        options: &Options<'_>,
    ) -> Result<Vec<usize>, Failure> {
        let (is_piped, overwrite) = (process::is_standard_output(output), overwrite(self.force));
        let decoded = |shards| Harm { shards, ..Harm::default() };
        let salvaged = |lost_bytes| Harm { lost_bytes, ..Harm::default() };
        let result = match (self.salvage, is_piped) {
            (false, true) => set.decode(io::stdout(), options).map(decoded),
            (false, false) => files::decode(set, output, overwrite, options).map(decoded),
            (true, true) => set.salvage(io::stdout(), options).map(salvaged),
            (true, false) => files::salvage(set, output, overwrite, options).map(salvaged),
        };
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
            Err(error @ Error::Unrecoverable { .. }) => Failure {
                status: Status::Unrecoverable,
                message: format!(
                    "{error}\nName a copy of the original too, even a damaged one, or add --salvage to get the rest."
                ),
            },
            Err(error) => error.into(),
        };
        Err(excuse(set, failure))
    }

    fn run_all(&self, console: Console) -> Result<Status, Failure> {
        if process::is_standard_output(&self.output)
            || self.output.metadata().is_ok_and(|it| !it.is_dir())
        {
            return Err(Failure::usage("with --all, -o must name a directory"));
        }
        let (catalog, status) = self.source.catalog()?;
        let mut batch = Batch::new(
            console,
            "decoding",
            &self.work,
            catalog.entries.iter().map(source::file_bytes),
        );
        batch.worsen(status);
        self.make_folders(&catalog.entries, &mut batch);
        let mut claims: HashMap<PathBuf, (usize, usize)> = HashMap::new();
        for entry in &catalog.entries {
            let (all, whole) = claims.entry(entry.name.clone()).or_default();
            (*all, *whole) = (*all + 1, *whole + usize::from(has_enough_shards(entry)));
        }
        let mut hurt = 0;
        for entry in catalog.entries {
            // Nothing says which of two sets is the newer, so neither takes the other's name.
            let (all, whole) = claims[&entry.name];
            let has_rival = all > 1 && !(whole == 1 && has_enough_shards(&entry));
            let mut name = entry.name.clone();
            if let Some(set) = entry.summary.as_ref().filter(|_| has_rival) {
                name.as_mut_os_string().push(format!(".{:.8}", set.info.id()));
                batch.warn(format!(
                    "{all} sets are named {}, so this one is {}",
                    Shown(&entry.name),
                    Shown(&name)
                ));
                batch.worsen(Status::Usage);
            }
            let result = batch.run(source::file_bytes(&entry), |options| {
                let output = files::inside(&self.output, &name)?;
                if output.metadata().is_ok_and(|it| !it.is_file()) {
                    return Err(Failure::usage(format!(
                        "{} is in the way, and is not a regular file",
                        Shown(&output)
                    )));
                }
                self.write(&entry.open()?, &output, options)
            });
            match result {
                Ok(shards) => {
                    hurt += usize::from(!shards.is_empty());
                    batch.count("decoded", Status::Done);
                }
                Err(failure) => batch.fail(&name, &failure),
            }
        }
        let (status, summary) = batch.finish("file");
        console.summary(summary)?;
        if hurt > 0 && !console.quiet {
            let sets = console::count(hurt, "set");
            console::complain(
                "note",
                format!(
                    "shards of {sets} are missing or damaged; `ringcodec repair --all` restores them"
                ),
            );
        }
        Ok(status)
    }

    /// Makes the folders of the tree, empty ones too, each as private as the shards' own.
    fn make_folders(&self, entries: &[Entry], batch: &mut Batch<'_>) {
        let mut failed = HashSet::new();
        for root in self.source.paths.iter().filter(|root| self.source.recursive && root.is_dir()) {
            let tree = files::walk(root, std::slice::from_ref(&self.output));
            let parents: HashSet<&Path> =
                tree.iter().filter_map(|(path, _)| path.parent()).collect();
            let used = entries.iter().flat_map(|entry| entry.name.ancestors().skip(1));
            let folders = tree
                .iter()
                .filter(|(_, kind)| matches!(kind, Kind::Folder))
                .map(|(path, _)| path.as_path());
            // If the root has a folder for each disk, its own folders are not the tree's.
            let is_mirror = entries.iter().any(|entry| {
                let mut shards = entry.summary.iter().flat_map(|set| &set.shards);
                shards.any(|(_, path)| path.parent() == root.join(&entry.name).parent())
            });
            let empty = folders
                .clone()
                .filter(|path| is_mirror && !parents.contains(path))
                .flat_map(Path::ancestors);
            let wanted: HashSet<&Path> = used.chain(empty).collect();
            for folder in folders.filter(|path| wanted.contains(path)) {
                if let Err(error) = files::mirror_folder(&self.output, folder, &root.join(folder))
                    && failed.insert(folder.to_owned())
                {
                    batch.fail(folder, &error.into());
                }
            }
        }
    }
}

fn has_enough_shards(entry: &Entry) -> bool {
    entry.summary.as_ref().is_some_and(|set| set.has_enough_shards())
}
