//! A file into shard files, and back.

use std::ffi::OsStr;
use std::io::{Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use ring_codec::Parameters;

use super::holes::Holes;
use super::open::Links;
use super::stale::{Replaced, Stale};
use super::{Access, Input, NewFile, Overwrite, ShardFile, atomic, names, tree};
use crate::reader::Depth;
use crate::restore::OnLoss;
use crate::{Error, Options, Set, SetInfo};

/// What [`encode_input`] did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoded {
    /// The new set.
    pub set: SetInfo,
    /// The paths of its shards, by index.
    pub paths: Vec<PathBuf>,
    /// The older sets that had its name.
    pub replaced: Vec<Replaced>,
    /// Whether the name was too long for the shards to have all of it.
    pub is_name_cut: bool,
}

/// Encodes `source` as `NAME.000.ring` onwards, dealt out in turn to the `directories`, which are
/// created if need be. Returns the set and the paths of its shards.
///
/// With [`Overwrite::Allowed`], it then removes from those directories what is left of older sets
/// of that name. A name too long for the file system is shortened.
pub fn encode(
    source: impl Read + Send,
    code: Parameters,
    name: &OsStr,
    directories: &[PathBuf],
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<(SetInfo, Vec<PathBuf>), Error> {
    let Encoded { set, paths, .. } = Folder::new(directories.into(), Links::Followed)?.spread(
        source,
        &Access::default(),
        code,
        name,
        overwrite,
        options,
    )?;
    Ok((set, paths))
}

/// [`encode`] for a file. The shards give no more access than it does, and none appear if it changes
/// while it is read.
pub fn encode_input(
    input: Input,
    code: Parameters,
    name: &OsStr,
    directories: &[PathBuf],
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Encoded, Error> {
    Folder::new(directories.into(), Links::Followed)?.encode(input, code, name, overwrite, options)
}

/// The directories that the shards of any number of files are dealt out to.
#[derive(Debug)]
pub struct Folder {
    directories: Vec<PathBuf>,
    stale: Stale,
    links: Links,
}

impl Folder {
    /// The counterpart in each of the `outputs` of the folder `relative` in `source`. It is created,
    /// and nothing is written through a link in it.
    pub fn mirror(source: &Path, relative: &Path, outputs: &[PathBuf]) -> Result<Self, Error> {
        let mirror = |root: &PathBuf| tree::mirror_folder(root, relative, &source.join(relative));
        Self::in_trees(outputs.iter().map(mirror).collect::<Result<_, _>>()?)
    }

    /// Directories inside trees, where nothing is written through a link.
    pub fn in_trees(directories: Vec<PathBuf>) -> Result<Self, Error> {
        Self::new(directories, Links::Avoided)
    }

    /// Where shard 0 of a file of this name goes.
    pub fn first_shard(&self, name: &OsStr) -> Option<PathBuf> {
        Some(names::of_shard(self.directories.first()?, name, 0, 0))
    }

    fn new(directories: Vec<PathBuf>, links: Links) -> Result<Self, Error> {
        Ok(Self { stale: Stale::list(&directories)?, directories, links })
    }

    /// As [`encode_input`].
    pub fn encode(
        &mut self,
        input: Input,
        code: Parameters,
        name: &OsStr,
        overwrite: Overwrite,
        options: &Options<'_>,
    ) -> Result<Encoded, Error> {
        let limit = input.access().clone();
        self.spread(input, &limit, code, name, overwrite, options)
    }

    fn spread(
        &mut self,
        source: impl Read + Send,
        limit: &Access,
        code: Parameters,
        name: &OsStr,
        overwrite: Overwrite,
        options: &Options<'_>,
    ) -> Result<Encoded, Error> {
        if !names::is_plain(name) {
            return Err(Error::BadName { name: name.into() });
        }
        if self.directories.is_empty() {
            return Err(Error::NoDirectory);
        }
        let places = (0..code.total_shards()).zip(self.directories.iter().cycle());
        let paths: Vec<PathBuf> =
            places.map(|(index, directory)| names::of_shard(directory, name, index, 0)).collect();
        if let Some(path) = paths.iter().find(|path| self.links.bar(path)) {
            return Err(Error::LinkInOutput { path: path.clone() });
        }
        let is_name_cut = paths.iter().any(|path| names::stem(path) != Some(name));
        let older = self.stale.named(name)?;
        let replaces_set = overwrite == Overwrite::Allowed;
        let create = |path: &PathBuf| NewFile::limited(path, overwrite, replaces_set, limit);
        let mut shards = paths.iter().map(create).collect::<Result<Vec<_>, _>>()?;
        let set = crate::encode(source, code, &mut shards, options)?;
        let replaced = atomic::commit(shards, &older.watched, || older.clear(&paths, overwrite))?;
        Ok(Encoded { set, paths, replaced, is_name_cut })
    }
}

/// Decodes a set into the file `output`, which appears only once it is whole and checked, and gives
/// no more access than the shards do. Returns what [`Set::decode`] does.
pub fn decode(
    set: &Set<ShardFile>,
    output: &Path,
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Vec<usize>, Error> {
    let mut file = start_output(set, output, overwrite)?;
    let hurt = set.decode(writer(&mut file, options), options)?;
    file.commit()?;
    Ok(hurt)
}

/// Like [`decode`], but it writes and returns what [`Set::salvage`] does.
pub fn salvage(
    set: &Set<ShardFile>,
    output: &Path,
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Vec<Range<u64>>, Error> {
    let mut file = start_output(set, output, overwrite)?;
    let restored = set.read((Depth::Data, OnLoss::Salvage), writer(&mut file, options), options)?;
    if !restored.gaps.is_empty() && set.has_original(output) {
        return Err(Error::OutputIsOriginal { path: output.into() });
    }
    file.pad(restored.unreached_bytes)?;
    file.commit()?;
    Ok(restored.gaps)
}

fn writer<'a>(file: &'a mut NewFile, options: &Options<'_>) -> Box<dyn Write + Send + 'a> {
    if file.is_fresh() && !options.fills_holes {
        Box::new(Holes::new(file))
    } else {
        Box::new(file)
    }
}

fn start_output(
    set: &Set<ShardFile>,
    output: &Path,
    overwrite: Overwrite,
) -> Result<NewFile, Error> {
    if set.has_file(output) {
        return Err(Error::OutputIsShard { path: output.into() });
    }
    let sources = set.paths().chain(set.original_paths()).filter_map(|path| Access::of(path).ok());
    let limit = sources.fold(Access::default(), |limit, source| limit.and(&source));
    NewFile::create_within(output, overwrite, &limit)
}
