//! Finding shards among paths.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::{directory, names};
use crate::shard::{self, Identity, Verdict};
use crate::{Rejection, Set, Survey};

/// A file that is opened on first use, so that a large folder needs few descriptors.
#[derive(Debug)]
pub struct ShardFile {
    path: PathBuf,
    file: Option<File>,
}

impl ShardFile {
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
/// is listed as ignored.
pub fn scan(paths: &[impl AsRef<Path>]) -> Survey<ShardFile> {
    let (mut survey, mut seen) = (Survey::new(), HashSet::new());
    for path in paths.iter().map(AsRef::as_ref) {
        let files =
            if path.is_dir() { directory::entries(path) } else { vec![Ok(path.to_owned())] };
        for file in files {
            match file {
                Ok(file)
                    if seen.insert(fs::canonicalize(&file).unwrap_or_else(|_| file.clone())) =>
                {
                    add(&mut survey, file)
                }
                Ok(_) => {}
                Err(error) => survey.record(path.into(), shard::judge(Err(error)), None),
            }
        }
    }
    survey
}

/// Reads the metadata of the shard at a path.
pub(super) fn identify(path: &Path) -> Verdict<Identity> {
    // Opening a pipe or a device could block.
    let open = |found: fs::Metadata| found.is_file().then(|| File::open(path)).transpose();
    match shard::judge(fs::metadata(path).and_then(open))? {
        Ok(Some(mut file)) => shard::identify(&mut file),
        Ok(None) => Ok(Err(Rejection::NotAShard)),
        Err(rejection) => Ok(Err(rejection)),
    }
}

fn add(survey: &mut Survey<ShardFile>, path: PathBuf) {
    let verdict = identify(&path);
    // The unfinished file of a killed run is not a damaged shard.
    let is_unfinished = matches!(verdict, Ok(Err(_) | Ok(Identity { is_frame_intact: false, .. })));
    if !(is_unfinished && names::is_temporary(&path)) {
        let reader = path.is_file().then(|| ShardFile { path: path.clone(), file: None });
        survey.record(path, verdict, reader);
    }
}

impl Set<ShardFile> {
    /// Whether the path leads to one of the set's shards.
    pub(super) fn has_file(&self, path: &Path) -> bool {
        fs::canonicalize(path).is_ok_and(|real| {
            self.paths().any(|shard| fs::canonicalize(shard).is_ok_and(|shard| shard == real))
        })
    }
}
