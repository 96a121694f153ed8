//! Finding shards among paths.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::open::{self, Links};
use super::stamp::{Sighting, Stamp};
use super::temporary::Writer;
use super::tree::{self, Kind};
use super::turn::Turn;
use super::{directory, killed, names};
use crate::shard::{self, Identity};
use crate::source::{Verdict, judge};
use crate::{Error, Rejection, Set, Survey};

/// A file that is opened on first use, so that a large folder needs few descriptors.
#[derive(Debug)]
pub struct ShardFile {
    /// As it was when it was first read.
    pub(super) seen: Sighting,
    links: Links,
    file: Option<File>,
}

impl ShardFile {
    pub(super) fn another(&self) -> Self {
        Self { seen: self.seen.clone(), links: self.links, file: None }
    }

    pub(super) fn close(&mut self) {
        self.file = None;
    }

    fn open(&mut self) -> io::Result<&mut File> {
        let file =
            self.file.take().map_or_else(|| open::regular(&self.seen.path, self.links), Ok)?;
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
    let _turn = Turn::to_read(
        paths.iter().map(AsRef::as_ref).map(
            |path| {
                if path.is_dir() { path } else { directory::of(path) }
            },
        ),
    );
    let mut scan = Scan::new(paths);
    for root in paths.iter().map(AsRef::as_ref) {
        for entry in if root.is_dir() { directory::entries(root) } else { vec![Ok(root.into())] } {
            match entry {
                Ok(path) => scan.add(path, Links::Followed),
                Err(error) => scan.refuse(root.into(), judge(Err(error))),
            }
        }
    }
    scan.finish()
}

/// The same as [`scan`] for all the files below these directories. Links in them are not followed.
pub fn scan_recursively(paths: &[impl AsRef<Path>]) -> Survey<ShardFile> {
    let mut scan = Scan::new(paths);
    for root in paths.iter().map(AsRef::as_ref) {
        if !root.is_dir() {
            scan.add(root.into(), Links::Followed);
            continue;
        }
        let mut turn = None;
        for (relative, kind) in tree::walk(root, &[]) {
            let path = root.join(relative);
            match kind {
                Kind::Folder | Kind::Skipped => {}
                Kind::Link => scan.refuse(path, Ok(Err(Rejection::Link))),
                Kind::Unreadable(error) => scan.refuse(path, judge(Err(error))),
                Kind::File(_) | Kind::Special => {
                    let home = directory::of(&path).as_os_str();
                    turn.take_if(|(held, _)| *held != home);
                    turn.get_or_insert_with(|| (home.to_owned(), Turn::to_read([home.as_ref()])));
                    scan.add(path, Links::Avoided);
                }
            }
        }
    }
    scan.finish()
}

type Place = (directory::Identity, std::ffi::OsString);

struct Scan {
    survey: Survey<ShardFile>,
    named: HashSet<Place>,
    seen: HashSet<Place>,
    /// The files that shards' names are links to.
    targets: HashSet<PathBuf>,
}

impl Scan {
    fn new(paths: &[impl AsRef<Path>]) -> Self {
        Self {
            survey: Survey::of(Vec::new(), ShardFile::close),
            named: paths.iter().map(|path| directory::place(path.as_ref())).collect(),
            seen: HashSet::new(),
            targets: HashSet::new(),
        }
    }

    fn refuse(&mut self, path: PathBuf, verdict: Verdict<Identity>) {
        self.survey.record(path, verdict, None, false);
    }

    fn add(&mut self, path: PathBuf, links: Links) {
        let place = directory::place(&path);
        let (is_named, is_temporary) = (self.named.contains(&place), names::is_temporary(&path));
        if links == Links::Followed && path.is_symlink() {
            self.targets.insert(directory::target(&path));
        }
        if !self.seen.insert(place) || (is_temporary && matches!(Writer::of(&path), Writer::Alive))
        {
            return;
        }
        let found = fs::metadata(&path);
        let stamp = found.as_ref().ok().filter(|found| found.is_file()).map(Stamp::of);
        let verdict = identify_found(&path, found, links);
        if is_temporary
            && matches!(verdict, Ok(Err(_) | Ok(Identity { is_frame_intact: false, .. })))
        {
            // It is not a damaged shard. One that has gone since the listing is nothing at all.
            return stamp
                .into_iter()
                .for_each(|_| self.refuse(path.clone(), Ok(Err(Rejection::Unfinished))));
        }
        let reader = stamp.map(|_| ShardFile {
            seen: Sighting { path: path.clone(), stamp },
            links,
            file: None,
        });
        self.survey.record(path, verdict, reader, is_named);
    }

    fn finish(mut self) -> Survey<ShardFile> {
        // What was to replace the target of a link lies beside that target.
        let targets = std::mem::take(&mut self.targets);
        let homes: HashSet<&Path> = targets.iter().map(|target| directory::of(target)).collect();
        for path in homes.into_iter().flat_map(directory::entries).flatten() {
            if killed::destination(&path).is_some_and(|it| targets.contains(&it)) {
                self.add(path, Links::Avoided);
            }
        }
        killed::mark(&mut self.survey);
        self.survey
    }
}

/// Reads the metadata of the shard at a path.
pub(super) fn identify(path: &Path) -> Verdict<Identity> {
    identify_found(path, fs::metadata(path), Links::Followed)
}

fn identify_found(path: &Path, found: io::Result<fs::Metadata>, links: Links) -> Verdict<Identity> {
    // Merely opening a device can act on it.
    let open =
        |found: fs::Metadata| found.is_file().then(|| open::regular(path, links)).transpose();
    match judge(found.and_then(open))? {
        Ok(Some(mut file)) => shard::identify(&mut file),
        Ok(None) => Ok(Err(Rejection::NotAShard)),
        Err(rejection) => Ok(Err(rejection)),
    }
}

/// Whether a file is a shard, going by its contents.
pub fn is_shard(path: &Path) -> bool {
    matches!(identify(path), Ok(Ok(_)))
}

impl Set<ShardFile> {
    /// Closes the shards, until they are next read.
    pub(super) fn close(&self) {
        self.holdings.members.iter().for_each(|member| member.source.reader().close());
    }

    /// The shards as they were when they were first read.
    pub(super) fn sightings(&self) -> Vec<Sighting> {
        self.holdings.members.iter().map(|member| member.source.reader().seen.clone()).collect()
    }

    /// Fails if a shard has been replaced since, in which case what looks like damage may be none.
    #[doc(hidden)]
    pub fn confirm_unchanged(&self) -> Result<(), Error> {
        self.sightings().iter().try_for_each(Sighting::confirm)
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

/// A file system may ignore case, so the stamps are compared too.
fn is_among<'a>(path: &Path, mut files: impl Iterator<Item = &'a PathBuf>) -> bool {
    let Some(stamp) = Stamp::at(path) else { return false };
    let place = |path: &Path| {
        let (home, name) = directory::place(path);
        (home, name.to_string_lossy().to_lowercase())
    };
    files.any(|file| Stamp::at(file) == Some(stamp) && place(file) == place(path))
}
