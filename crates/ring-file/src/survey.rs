//! Sorting candidate files into sets, by their contents alone.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt;
use std::io::{self, Read, Seek};
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;

use crate::format::Header;
use crate::restore::Holdings;
use crate::shard::{self, Identity, Member};
use crate::source::{self, Source, Verdict};
use crate::{Error, Rejection, Set, SetInfo, Shown};

/// At most this many plain files are tried as the original: those nearest to its length.
const MAX_ORIGINALS: usize = 8;

/// Candidate shards, of any number of sets.
#[derive(Debug)]
pub struct Survey<R> {
    pub(crate) candidates: Vec<Candidate<R>>,
    /// Shards that count only if their set is asked for, and why.
    pub(crate) passed_over: HashMap<PathBuf, Rejection>,
    /// The first candidate that went unread because this machine failed.
    failure: Option<AssertUnwindSafe<(PathBuf, io::Error)>>,
    /// How many of the candidates have been searched for moved metadata, if they needed it.
    searched: usize,
    /// Gives back the descriptor of a reader that may not be needed again.
    release: fn(&mut R),
}

#[derive(Debug)]
pub(crate) struct Candidate<R> {
    pub(crate) path: PathBuf,
    pub(crate) identity: Result<Identity, Rejection>,
    /// `None` for what must not be read further.
    pub(crate) reader: Option<R>,
    /// It was asked for, and not just found in a directory.
    pub(crate) is_named: bool,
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
        Self::of(Vec::new(), |_| {})
    }

    pub(crate) fn of(candidates: Vec<Candidate<R>>, release: fn(&mut R)) -> Self {
        let (searched, passed_over) = (candidates.len(), HashMap::new());
        Self { searched, candidates, passed_over, failure: None, release }
    }

    /// Reads a candidate's metadata. The label only names it in reports. One that is no shard may
    /// be a copy of the original.
    pub fn add(&mut self, label: impl Into<PathBuf>, mut reader: R) {
        self.record(label.into(), shard::identify(&mut reader), Some(reader), true);
    }

    pub(crate) fn record(
        &mut self,
        path: PathBuf,
        verdict: Verdict<Identity>,
        reader: Option<R>,
        is_named: bool,
    ) {
        let identity = verdict.unwrap_or_else(|cause| {
            let rejection = Rejection::Unreadable { cause: cause.to_string() };
            self.failure.get_or_insert(AssertUnwindSafe((path.clone(), cause)));
            Err(rejection)
        });
        self.candidates.push(Candidate { path, identity, reader, is_named });
    }

    /// Searches for metadata that has moved, and returns the survey, unless a candidate went unread
    /// because this machine ran out of descriptors or memory. [`choose`](Self::choose) does this too.
    pub fn complete(mut self) -> Result<Self, Error> {
        if let Some(AssertUnwindSafe((path, cause))) = self.failure {
            return Err(Error::at("read", &path)(cause));
        }
        let start = std::mem::replace(&mut self.searched, self.candidates.len());
        if self.candidates[start..].iter().all(|candidate| candidate.identity.is_ok()) {
            return Ok(self);
        }
        let sets = self.sets();
        let is_short = |set: &&SetSummary| set.distinct_shards() < set.info.code().total_shards();
        let short: HashSet<SetInfo> = sets.iter().filter(is_short).map(|set| set.info).collect();
        for Candidate { path, identity, reader, .. } in &mut self.candidates[start..] {
            // Any file may hold a shard, as an archive does. That is of use only to a set that lacks some.
            let takes_any =
                sets.is_empty() || path.extension().is_some_and(|ending| ending == "ring");
            if let (
                Err(
                    Rejection::NotAShard
                    | Rejection::DamagedMetadata
                    | Rejection::FutureVersion { .. },
                ),
                Some(reader),
            ) = (&identity, reader)
                && (takes_any || !short.is_empty())
            {
                let found = shard::identify_moved(reader, |set| takes_any || short.contains(set));
                (self.release)(reader);
                if let Some(found) = found.map_err(Error::at("read", path))? {
                    *identity = Ok(found);
                }
            }
        }
        Ok(self)
    }

    /// Rejects the shards that are to be passed over.
    pub(crate) fn settled(mut self) -> Self {
        for candidate in &mut self.candidates {
            if let Some(reason) = self.passed_over.remove(&candidate.path) {
                (candidate.identity, candidate.reader) = (Err(reason), None);
            }
        }
        self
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
        let survey = if prefix.is_none() { self.settled() } else { self }.complete()?;
        let info = survey.select(prefix.unwrap_or_default())?;
        let (mut members, mut originals, mut ignored) = (Vec::new(), Vec::new(), Vec::new());
        for mut candidate in survey.candidates {
            candidate.try_as_bare_shard(&info, survey.release)?;
            let Candidate { path, identity, reader, is_named } = candidate;
            let reason = match (identity, reader) {
                (Ok(identity), Some(reader)) if identity.header.set == info => {
                    members
                        .push(Member { source: Source::new(path, identity.len, reader), identity });
                    continue;
                }
                (Ok(_), _) => Rejection::OtherSet,
                (Err(reason), Some(mut reader)) if is_named && reason != Rejection::Empty => {
                    let len = source::judge(reader.seek(io::SeekFrom::End(0)));
                    (survey.release)(&mut reader);
                    let len = len.map_err(Error::at("read", &path))?;
                    originals.extend(len.map(|len| Source::new(path.clone(), len, reader)));
                    reason
                }
                (Err(reason), _) => reason,
            };
            ignored.push(Ignored { path, reason });
        }
        members.sort_by_key(Member::index);
        originals.sort_by_key(|original| original.len.abs_diff(info.file_bytes()));
        originals.truncate(MAX_ORIGINALS);
        Ok(Set { holdings: Holdings { info, members, originals }, ignored })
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

impl<R: Read + Seek> Candidate<R> {
    /// A shard that has lost both copies of its metadata can still prove itself by its checksums.
    pub(crate) fn try_as_bare_shard(
        &mut self,
        set: &SetInfo,
        release: fn(&mut R),
    ) -> Result<(), Error> {
        if let (Err(_), Some(reader)) = (&self.identity, &mut self.reader) {
            let found = shard::identify_bare(reader, set);
            release(reader);
            if let Some(found) = found.map_err(Error::at("read", &self.path))? {
                self.identity = Ok(found);
            }
        }
        Ok(())
    }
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
