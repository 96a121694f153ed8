//! Sets of shard files on disk.
//!
//! Every file is written under a temporary name, synced, and only then renamed, so a crash or a
//! full disk never harms what was there.

mod atomic;
mod names;
mod repair;
mod scan;

use std::ffi::OsStr;
use std::fs::{self, OpenOptions};
use std::io::Read;
use std::path::{Path, PathBuf};

use ring_codec::Parameters;

pub use self::atomic::NewFile;
pub use self::repair::{Repair, repair};
pub use self::scan::{ShardFile, scan};
use crate::{Error, Options, Set, SetInfo};

/// Whether files that are in the way may be replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    /// Fail, or for a repair choose another name.
    Never,
    /// Replace them.
    Allowed,
}

/// Encodes `source` as `NAME.000.ring` onwards, dealt out in turn to the `directories`, which are
/// created if need be. Returns the set and the paths of its shards.
pub fn encode(
    source: impl Read + Send,
    code: Parameters,
    name: &OsStr,
    directories: &[PathBuf],
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<(SetInfo, Vec<PathBuf>), Error> {
    if Path::new(name).file_name() != Some(name) {
        return Err(Error::BadName { name: name.into() });
    }
    if directories.is_empty() {
        return Err(Error::NoDirectory);
    }
    let places = (0..code.total_shards()).zip(directories.iter().cycle());
    let paths: Vec<PathBuf> =
        places.map(|(index, directory)| directory.join(names::of_shard(name, index, 0))).collect();
    let mut shards =
        paths.iter().map(|path| NewFile::create(path, overwrite)).collect::<Result<Vec<_>, _>>()?;
    let set = crate::encode(source, code, &mut shards, options)?;
    NewFile::commit_all(shards)?;
    Ok((set, paths))
}

/// Decodes a set into the file `output`, which appears only once it is whole and checked. Returns
/// what [`Set::decode`] does.
pub fn decode(
    set: &Set<ShardFile>,
    output: &Path,
    overwrite: Overwrite,
    options: &Options<'_>,
) -> Result<Vec<usize>, Error> {
    // Renaming onto a device or a pipe would destroy it.
    if fs::metadata(output).is_ok_and(|metadata| !metadata.is_file()) {
        if overwrite == Overwrite::Never && !output.is_dir() {
            return Err(Error::Exists { path: output.into() });
        }
        return set.decode(
            OpenOptions::new().write(true).open(output).map_err(Error::at("open", output))?,
            options,
        );
    }
    if is_member(set, output) {
        return Err(Error::OutputIsShard { path: output.into() });
    }
    let mut file = NewFile::create(output, overwrite)?;
    let hurt = set.decode(&mut file, options)?;
    file.commit()?;
    Ok(hurt)
}

fn is_member(set: &Set<ShardFile>, path: &Path) -> bool {
    fs::canonicalize(path).is_ok_and(|real| {
        set.paths().any(|shard| fs::canonicalize(shard).is_ok_and(|shard| shard == real))
    })
}
