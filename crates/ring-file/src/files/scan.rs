//! Finding shards among paths.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::names;
use crate::{Rejection, Survey, shard};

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
        let files = if path.is_dir() { entries(path) } else { vec![Ok(path.to_owned())] };
        for file in files {
            match file {
                Ok(file)
                    if seen.insert(fs::canonicalize(&file).unwrap_or_else(|_| file.clone())) =>
                {
                    add(&mut survey, file)
                }
                Ok(_) => {}
                Err(error) => survey.record(path.into(), Err(error.into()), None),
            }
        }
    }
    survey
}

fn entries(directory: &Path) -> Vec<io::Result<PathBuf>> {
    let mut entries: Vec<_> = match fs::read_dir(directory) {
        Ok(entries) => entries.map(|entry| Ok(entry?.path())).collect(),
        Err(error) => vec![Err(error)],
    };
    entries.sort_by(|a, b| a.as_ref().ok().cmp(&b.as_ref().ok()));
    entries
}

fn add(survey: &mut Survey<ShardFile>, path: PathBuf) {
    // Opening a pipe or a device could block.
    let is_file = fs::metadata(&path).map(|metadata| metadata.is_file());
    let may_read = matches!(is_file, Ok(true));
    let identity = match is_file {
        Ok(true) => File::open(&path)
            .map_err(Rejection::from)
            .and_then(|mut file| shard::identify(&mut file)),
        Ok(false) => Err(Rejection::NotAShard),
        Err(error) => Err(error.into()),
    };
    // The unfinished file of a killed run is not a damaged shard.
    let is_leftover =
        names::is_temporary(&path) && !identity.as_ref().is_ok_and(|found| found.is_frame_intact);
    if !is_leftover {
        survey.record(path.clone(), identity, may_read.then_some(ShardFile { path, file: None }));
    }
}
