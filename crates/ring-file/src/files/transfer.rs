//! A file into shard files, and back.

use std::ffi::OsStr;
use std::io::Read;
use std::path::{Path, PathBuf};

use ring_codec::Parameters;

use super::stale::{Replaced, Stale};
use super::{Access, Input, NewFile, Overwrite, ShardFile, atomic, names};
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
    let Encoded { set, paths, .. } =
        spread(source, &Access::default(), code, name, directories, overwrite, options)?;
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
    let limit = input.access().clone();
    spread(input, &limit, code, name, directories, overwrite, options)
}

fn spread(
    source: impl Read + Send,
    limit: &Access,
    code: Parameters,
    name: &OsStr,
    directories: &[PathBuf],
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Encoded, Error> {
    if Path::new(name).file_name() != Some(name) {
        return Err(Error::BadName { name: name.into() });
    }
    if directories.is_empty() {
        return Err(Error::NoDirectory);
    }
    let places = (0..code.total_shards()).zip(directories.iter().cycle());
    let paths: Vec<PathBuf> =
        places.map(|(index, directory)| names::of_shard(directory, name, index, 0)).collect();
    let stale = Stale::find(name, directories)?;
    let create = |path: &PathBuf| NewFile::limited(path, overwrite, limit);
    let mut shards = paths.iter().map(create).collect::<Result<Vec<_>, _>>()?;
    let set = crate::encode(source, code, &mut shards, options)?;
    let replaced = atomic::commit(shards, || stale.clear(overwrite))?;
    Ok(Encoded { set, paths, replaced })
}

/// Decodes a set into the file `output`, which appears only once it is whole and checked, and gives
/// no more access than the shards do. Returns what [`Set::decode`] does.
pub fn decode(
    set: &Set<ShardFile>,
    output: &Path,
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Vec<usize>, Error> {
    if set.has_file(output) {
        return Err(Error::OutputIsShard { path: output.into() });
    }
    let shards = set.paths().filter_map(|path| Access::of(path).ok());
    let limit = shards.fold(Access::default(), |limit, shard| limit.and(&shard));
    let mut file = NewFile::create_within(output, overwrite, &limit)?;
    let hurt = set.decode(&mut file, options)?;
    file.commit()?;
    Ok(hurt)
}
