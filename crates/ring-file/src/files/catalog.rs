//! Every set among some paths, each with the name of its file.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use super::{ShardFile, folders, names};
use crate::survey::Candidate;
use crate::{Error, Ignored, Rejection, Set, SetInfo, SetSummary, Survey};

/// How many sets a file without metadata is tried against, if its name does not say which.
const MAX_GUESSES: usize = 16;

/// The sets in a survey.
#[derive(Debug)]
#[non_exhaustive]
pub struct Catalog {
    /// By name.
    pub entries: Vec<Entry>,
    /// The files that belong to none of them.
    pub ignored: Vec<Ignored>,
}

/// One set, or the remains of one: files named as its shards that are past reading.
#[derive(Debug)]
pub struct Entry {
    /// The path of its file in the tree, going by where its shards lie and what they are called.
    /// It is relative, and has only plain names in it.
    pub name: PathBuf,
    /// What its shards say, if any can be read.
    pub summary: Option<SetSummary>,
    /// Another folder that its shards have it in, as when one disk spells a name differently.
    pub rival_folder: Option<PathBuf>,
    candidates: Vec<Candidate<ShardFile>>,
}

impl Entry {
    /// Opens the set.
    pub fn open(self) -> Result<Set<ShardFile>, Error> {
        Survey::of(self.candidates, ShardFile::close).choose(None)
    }
}

impl Catalog {
    /// Sorts out a survey of `roots`, in time that grows with the number of files.
    pub fn new(survey: Survey<ShardFile>, roots: &[PathBuf]) -> Result<Self, Error> {
        let survey = survey.settled().complete()?;
        let entry = |set: SetSummary| {
            let paths = set.shards.iter().map(|(_, path)| path.as_path());
            let choice = folders::choose(paths.clone(), roots);
            let name = choice.folder.join(names::usual(paths, set.info.id()));
            let rival_folder = choice.rival.map(Into::into);
            Entry { name, summary: Some(set), rival_folder, candidates: Vec::new() }
        };
        let mut entries: Vec<Entry> = survey.sets().into_iter().map(entry).collect();
        let index = Index::new(&entries, roots);

        let (mut wrecks, mut ignored) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for mut candidate in survey.candidates {
            let name = folders::file_of(&candidate.path, roots);
            if candidate.identity.is_err() {
                for info in index.owners(&candidate.path, name.as_deref()) {
                    candidate.try_as_bare_shard(info, ShardFile::close)?;
                }
            }
            let reason = match &candidate.identity {
                Ok(identity) => {
                    entries[index.places[&identity.header.set]].candidates.push(candidate);
                    continue;
                }
                Err(reason) => reason.clone(),
            };
            let path = candidate.path.clone();
            if let Some(file) = candidate.reader.as_ref().filter(|_| candidate.is_named) {
                for info in index.originals(&path) {
                    let (identity, reader) = (Err(reason.clone()), Some(file.another()));
                    let copy = Candidate { path: path.clone(), identity, reader, is_named: true };
                    entries[index.places[info]].candidates.push(copy);
                }
            }
            // The set is told why, since a shard that may not be read is not lost.
            candidate.reader = None;
            match name
                .filter(|_| reason != Rejection::Link)
                .map(|name| (index.by_name.get(&name), name))
            {
                Some((Some(sets), _)) => entries[index.places[&sets[0]]].candidates.push(candidate),
                Some((None, _)) if reason == Rejection::Unfinished => {}
                Some((None, name)) => wrecks.entry(name).or_default().push(candidate),
                None => {}
            }
            ignored.push(Ignored { path, reason });
        }
        let remains =
            |(name, candidates)| Entry { name, summary: None, rival_folder: None, candidates };
        entries.extend(wrecks.into_iter().map(remains));
        if entries.is_empty() {
            return Err(Error::NoShards { ignored });
        }
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Self { entries, ignored })
    }
}

#[derive(Default)]
struct Index {
    places: HashMap<SetInfo, usize>,
    /// By the name that each of their shards gives them.
    by_name: HashMap<PathBuf, Vec<SetInfo>>,
    by_file_name: HashMap<PathBuf, Vec<SetInfo>>,
    by_file_bytes: HashMap<u64, Vec<SetInfo>>,
    /// Only those that lack shards.
    by_shard_bytes: HashMap<u64, Vec<SetInfo>>,
}

impl Index {
    fn new(entries: &[Entry], roots: &[PathBuf]) -> Self {
        let mut index = Self::default();
        for (place, Entry { name, summary, .. }) in entries.iter().enumerate() {
            let Some(set @ SetSummary { info, .. }) = summary else { continue };
            index.places.insert(*info, place);
            let names = set.shards.iter().filter_map(|(_, path)| folders::file_of(path, roots));
            for name in names.chain([name.clone()]) {
                let sets = index.by_name.entry(name).or_default();
                sets.extend(Some(*info).filter(|info| sets.last() != Some(info)));
            }
            let file_name = name.file_name().unwrap_or_default().into();
            index.by_file_name.entry(file_name).or_default().push(*info);
            index.by_file_bytes.entry(info.file_bytes()).or_default().push(*info);
            if set.distinct_shards() < info.code().total_shards() {
                index.by_shard_bytes.entry(info.shard_bytes()).or_default().push(*info);
            }
        }
        index
    }

    /// The sets that a file without metadata may be a shard of.
    fn owners(&self, path: &Path, name: Option<&Path>) -> impl Iterator<Item = &SetInfo> + use<'_> {
        let named = name.and_then(|name| self.by_name.get(name));
        let as_long = path.metadata().ok().and_then(|file| self.by_shard_bytes.get(&file.len()));
        named.into_iter().chain(as_long).flatten().take(MAX_GUESSES)
    }

    /// The sets that a plain file may be the original of: those of its name or length, or all if few.
    fn originals(&self, path: &Path) -> Vec<&SetInfo> {
        if self.places.len() <= MAX_GUESSES {
            return self.places.keys().collect();
        }
        let named = path.file_name().and_then(|name| self.by_file_name.get(Path::new(name)));
        let as_long = path.metadata().ok().and_then(|file| self.by_file_bytes.get(&file.len()));
        let mut sets = Vec::new();
        for set in named.into_iter().chain(as_long).flat_map(|sets| sets.iter().take(MAX_GUESSES)) {
            sets.extend(Some(set).filter(|set| !sets.contains(set)));
        }
        sets
    }
}
