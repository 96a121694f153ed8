//! Sorting candidate files into sets, by their contents alone.

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::io::{self, Read, Seek};
use std::path::PathBuf;

use crate::format::Header;
use crate::shard::{self, Identity, Verdict};
use crate::{Error, Rejection, Set, SetInfo, Shown};

/// Candidate shards, of any number of sets.
#[derive(Debug)]
pub struct Survey<R> {
    candidates: Vec<Candidate<R>>,
    /// The first candidate that went unread because this machine failed.
    failure: Option<(PathBuf, io::Error)>,
}

#[derive(Debug)]
struct Candidate<R> {
    path: PathBuf,
    identity: Result<Identity, Rejection>,
    /// `None` for what must not be read further.
    reader: Option<R>,
}

/// One of the sets that a [`Survey`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SetSummary {
    /// What its shards say.
    pub info: SetInfo,
    /// The index and path of each of its shards, by index.
    pub shards: Vec<(usize, PathBuf)>,
}

/// A file that is not part of the chosen set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ignored {
    /// Its path, or the label that it was added with.
    pub path: PathBuf,
    /// Why it is not.
    pub reason: Rejection,
}

impl SetSummary {
    /// How many different shards were found.
    pub fn distinct_shards(&self) -> usize {
        self.shards.iter().map(|(index, _)| index).collect::<BTreeSet<_>>().len()
    }

    /// Whether at least k different shards were found. Their segments have not been checked.
    pub fn has_enough_shards(&self) -> bool {
        self.distinct_shards() >= self.info.code().data_shards()
    }
}

impl<R: Read + Seek> Default for Survey<R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R: Read + Seek> Survey<R> {
    /// No candidates yet.
    pub fn new() -> Self {
        Self { candidates: Vec::new(), failure: None }
    }

    /// Reads a candidate's metadata. The label only names it in reports.
    pub fn add(&mut self, label: impl Into<PathBuf>, mut reader: R) {
        self.record(label.into(), shard::identify(&mut reader), Some(reader));
    }

    pub(crate) fn record(&mut self, path: PathBuf, verdict: Verdict<Identity>, reader: Option<R>) {
        let identity = verdict.unwrap_or_else(|cause| {
            let rejection = Rejection::Unreadable { cause: cause.to_string() };
            self.failure.get_or_insert((path.clone(), cause));
            Err(rejection)
        });
        self.candidates.push(Candidate { path, identity, reader });
    }

    /// The survey, unless a candidate went unread because this machine ran out of descriptors or
    /// memory. [`choose`](Self::choose) checks this too.
    pub fn complete(self) -> Result<Self, Error> {
        match self.failure {
            Some((path, cause)) => Err(Error::at("read", &path)(cause)),
            None => Ok(self),
        }
    }

    /// The sets found, in the order first seen.
    pub fn sets(&self) -> Vec<SetSummary> {
        let (mut sets, mut places) = (Vec::new(), HashMap::new());
        for Candidate { path, identity, .. } in &self.candidates {
            let Ok(Identity { header: Header { set, index }, .. }) = *identity else { continue };
            let place = *places.entry(set).or_insert_with(|| {
                sets.push(SetSummary { info: set, shards: Vec::new() });
                sets.len() - 1
            });
            sets[place].shards.push((index, path.clone()));
        }
        sets.iter_mut().for_each(|set| set.shards.sort());
        sets
    }

    /// The candidates that belong to no set.
    pub fn ignored(&self) -> Vec<Ignored> {
        let ignored = |candidate: &Candidate<R>| {
            Some(Ignored {
                path: candidate.path.clone(),
                reason: candidate.identity.clone().err()?,
            })
        };
        self.candidates.iter().filter_map(ignored).collect()
    }

    /// Opens the set whose identity starts with `prefix` in hexadecimal. Among several that match,
    /// it takes the only one with enough shards, and otherwise fails.
    pub fn choose(self, prefix: Option<&str>) -> Result<Set<R>, Error> {
        let survey = self.complete()?;
        let info = survey.select(prefix.unwrap_or_default())?;
        let (mut members, mut ignored) = (Vec::new(), Vec::new());
        for Candidate { path, identity, mut reader } in survey.candidates {
            let identity = match identity {
                Ok(identity) if identity.header.set == info => Ok(identity),
                Ok(_) => Err(Rejection::OtherSet),
                Err(reason) => {
                    let found = reader.as_mut().map_or(Ok(None), |reader| salvage(reader, &info));
                    found.map_err(Error::at("read", &path))?.ok_or(reason)
                }
            };
            match identity {
                Ok(identity) => members.extend(reader.map(|reader| (path, identity, reader))),
                Err(reason) => ignored.push(Ignored { path, reason }),
            }
        }
        Ok(Set::new(info, members, ignored))
    }

    fn select(&self, prefix: &str) -> Result<SetInfo, Error> {
        let sets = self.sets();
        if sets.is_empty() {
            return Err(Error::NoShards { ignored: self.ignored() });
        }
        let matching: Vec<_> =
            sets.iter().filter(|set| set.info.id().starts_with(prefix)).collect();
        let complete: Vec<_> = matching.iter().filter(|set| set.has_enough_shards()).collect();
        match (&matching[..], &complete[..]) {
            ([], _) => Err(Error::UnknownSet { prefix: prefix.into(), sets }),
            ([only], _) | (_, &[only]) => Ok(only.info),
            _ => Err(Error::SeveralSets { sets: matching.into_iter().cloned().collect() }),
        }
    }
}

/// A shard that has lost both copies of its metadata can still prove itself by its checksums.
fn salvage(reader: &mut (impl Read + Seek), set: &SetInfo) -> io::Result<Option<Identity>> {
    let Ok(len) = shard::judge(reader.seek(io::SeekFrom::End(0)))? else { return Ok(None) };
    let identity =
        |index| Identity { header: Header { set: *set, index }, len, is_frame_intact: false };
    Ok(shard::find_index(reader, len, set)?.map(identity))
}

impl fmt::Display for SetSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (code, found) = (self.info.code(), self.distinct_shards());
        write!(f, "{}: {} bytes, ", self.info.id(), self.info.file_bytes())?;
        write!(
            f,
            "{found} of {} shards found, {} needed",
            code.total_shards(),
            code.data_shards()
        )?;
        self.shards.first().map_or(Ok(()), |(_, path)| write!(f, ", such as {}", Shown(path)))
    }
}

impl fmt::Display for Ignored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", Shown(&self.path), self.reason)
    }
}
