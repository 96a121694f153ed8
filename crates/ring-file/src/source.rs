//! A file that is read at any offset, by any thread.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard};

use crate::error::damage;
use crate::format::{CHECKSUM_BYTES, Checksum};
use crate::pipeline::lock;
use crate::{Error, Rejection};

#[derive(Debug)]
pub(crate) struct Source<R> {
    pub(crate) path: PathBuf,
    pub(crate) len: u64,
    reader: Mutex<R>,
}

impl<R> Source<R> {
    pub(crate) fn new(path: PathBuf, len: u64, reader: R) -> Self {
        Self { path, len, reader: Mutex::new(reader) }
    }

    pub(crate) fn reader(&self) -> MutexGuard<'_, R> {
        lock(&self.reader)
    }

    /// The offset `shift` bytes from `at`, if the file has `len` bytes there.
    pub(crate) fn place(&self, at: u64, shift: i64, len: usize) -> Option<u64> {
        let end = |start: &u64| start.saturating_add(len as u64);
        at.checked_add_signed(shift).filter(|start| end(start) <= self.len)
    }
}

impl<R: Read + Seek> Source<R> {
    /// Runs a read. A failure gives `None`, unless it is the machine's.
    pub(crate) fn with<T>(
        &self,
        read: impl FnOnce(&mut R) -> io::Result<T>,
    ) -> Result<Option<T>, Error> {
        let verdict = judge(read(&mut self.reader()));
        Ok(verdict.map_err(Error::at("read", &self.path))?.ok())
    }

    /// Fills `segment`, and returns the checksum that follows it.
    pub(crate) fn segment(&self, at: u64, segment: &mut [u8]) -> Result<Option<Checksum>, Error> {
        let mut checksum = [0; CHECKSUM_BYTES];
        let read = self.with(|reader| {
            read_at(reader, at, segment)?;
            reader.read_exact(&mut checksum)
        });
        Ok(read?.map(|()| checksum))
    }

    /// Reads what the file has of `range`, and returns where that starts.
    pub(crate) fn window(&self, range: Range<i64>, bytes: &mut Vec<u8>) -> Result<i64, Error> {
        let [start, end] = [range.start, range.end].map(|at| (at.max(0) as u64).min(self.len));
        bytes.resize((end - start) as usize, 0);
        if self.with(|reader| read_at(reader, start, bytes))?.is_none() {
            bytes.clear();
        }
        Ok(start as i64)
    }

    /// Where `needle` starts, as near to `at` as it does and at most `reach` bytes away.
    pub(crate) fn nearest(
        &self,
        needle: &[u8],
        at: i64,
        reach: usize,
    ) -> Result<Option<i64>, Error> {
        let (mut bytes, range) =
            (Vec::new(), at - reach as i64..at + (reach + needle.len()) as i64);
        let start = self.window(range, &mut bytes)?;
        let places = memchr::memmem::find_iter(&bytes, needle).map(|place| start + place as i64);
        Ok(places.min_by_key(|place| place.abs_diff(at)))
    }
}

/// What reading a candidate showed. The outer error is a failure of this machine, which says nothing
/// about the candidate.
pub(crate) type Verdict<T> = io::Result<Result<T, Rejection>>;

pub(crate) fn judge<T>(read: io::Result<T>) -> Verdict<T> {
    read.map(Ok).or_else(|error| damage(error).map(Err))
}

pub(crate) fn read_at(file: &mut (impl Read + Seek), at: u64, bytes: &mut [u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(at))?;
    file.read_exact(bytes)
}
