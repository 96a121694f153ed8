//! Finding shards among paths.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::tree::{self, Kind};
use super::{directory, names};
use crate::shard::{self, Identity};
use crate::source::{Verdict, judge};
use crate::{Error, Rejection, Set, Survey};

/// A file that is opened on first use, so that a large folder needs few descriptors.
#[derive(Debug)]
pub struct ShardFile {
    path: PathBuf,
    file: Option<File>,
}

impl ShardFile {
    pub(super) fn new(path: &Path) -> Self {
        Self { path: path.into(), file: None }
    }

    pub(super) fn close(&mut self) {
        self.file = None;
    }

    fn open(&mut self) -> io::Result<&mut File> {
        let file = self.file.take().map_or_else(|| File::open(&self.path), Ok)?;
        Ok(self.file.insert(file))
    }
}

impl Read for ShardFile {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.open()?.read(bytes)
    }
}

impl Seek for ShardFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.open()?.seek(to)
    }
}

/// Surveys these files, and the files directly inside these directories. A path that cannot be read
/// is listed as ignored. A file that is named here and is no shard may be a copy of the original.
pub fn scan(paths: &[impl AsRef<Path>]) -> Survey<ShardFile> {
    let entry = |root: &Path, entry: io::Result<PathBuf>| match entry {
        Ok(path) => (path, None),
        Err(error) => (root.into(), Some(judge(Err(error)))),
    };
    survey(paths, |root| directory::entries(root).into_iter().map(|it| entry(root, it)).collect())
}

/// The same as [`scan`] for all the files below these directories. Links in them are not followed.
pub fn scan_recursively(paths: &[impl AsRef<Path>]) -> Survey<ShardFile> {
    let entry = |root: &Path, (relative, kind): (PathBuf, Kind)| match kind {
        Kind::Folder => None,
        Kind::File(_) | Kind::Special => Some((root.join(relative), None)),
        Kind::Link => Some((root.join(relative), Some(Ok(Err(Rejection::Link))))),
        Kind::Unreadable(error) => Some((root.join(relative), Some(judge(Err(error))))),
    };
    survey(paths, |root| {
        tree::walk(root, &[]).into_iter().filter_map(|it| entry(root, it)).collect()
    })
}

/// `list` gives the paths in a directory, each with a verdict if it is not to be opened.
fn survey(
    paths: &[impl AsRef<Path>],
    list: impl Fn(&Path) -> Vec<(PathBuf, Option<Verdict<Identity>>)>,
) -> Survey<ShardFile> {
    let real = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let named: HashSet<PathBuf> = paths.iter().map(|path| real(path.as_ref())).collect();
    let (mut survey, mut seen) = (Survey::of(Vec::new(), ShardFile::close), HashSet::new());
    for path in paths.iter().map(AsRef::as_ref) {
        for (file, verdict) in if path.is_dir() { list(path) } else { vec![(path.into(), None)] } {
            if let Some(verdict) = verdict {
                survey.record(file, verdict, None, false);
                continue;
            }
            let real = real(&file);
            let is_named = named.contains(&real);
            if seen.insert(real) {
                add(&mut survey, file, is_named);
            }
        }
    }
    survey
}

/// Reads the metadata of the shard at a path.
pub(super) fn identify(path: &Path) -> Verdict<Identity> {
    // Opening a pipe or a device could block.
    let open = |found: fs::Metadata| found.is_file().then(|| File::open(path)).transpose();
    match judge(fs::metadata(path).and_then(open))? {
        Ok(Some(mut file)) => shard::identify(&mut file),
        Ok(None) => Ok(Err(Rejection::NotAShard)),
        Err(rejection) => Ok(Err(rejection)),
    }
}

fn add(survey: &mut Survey<ShardFile>, path: PathBuf, is_named: bool) {
    let verdict = identify(&path);
    // The unfinished file of a killed run is not a damaged shard.
    let is_unfinished = matches!(verdict, Ok(Err(_) | Ok(Identity { is_frame_intact: false, .. })));
    if !(is_unfinished && names::is_temporary(&path)) {
        let reader = path.is_file().then(|| ShardFile::new(&path));
        survey.record(path, verdict, reader, is_named);
    }
}

impl Set<ShardFile> {
    /// Closes the shards, until they are next read.
    pub(super) fn close(&self) -> Result<(), Error> {
        let close = |file: &mut ShardFile| {
            file.close();
            Ok(())
        };
        self.holdings.members.iter().try_for_each(|member| member.source.with(close).map(drop))
    }

    /// Whether the path leads to one of the set's shards.
    pub(super) fn has_file(&self, path: &Path) -> bool {
        is_among(path, self.paths())
    }

    /// The same for the files that may be copies of its original.
    pub(super) fn has_original(&self, path: &Path) -> bool {
        is_among(path, self.original_paths())
    }
}

fn is_among<'a>(path: &Path, mut files: impl Iterator<Item = &'a PathBuf>) -> bool {
    let is = |real: &Path, file| fs::canonicalize(file).is_ok_and(|file| file == real);
    fs::canonicalize(path).is_ok_and(|real| files.any(|file| is(&real, file)))
}
