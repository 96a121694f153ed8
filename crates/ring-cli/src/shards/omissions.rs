//! What a tree has that its shards do not record, so that it will come back changed.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::path::Path;

use ring_file::Shown;

use crate::console::count;

/// For each kind: how many there are, and the first.
#[derive(Default)]
pub struct Omissions {
    kinds: BTreeMap<(&'static str, &'static str), (usize, String)>,
    /// The files seen so far that have several names.
    #[cfg(unix)]
    linked: std::collections::HashSet<(u64, u64)>,
}

impl Omissions {
    fn note(&mut self, noun: &'static str, change: &'static str, example: impl FnOnce() -> String) {
        self.kinds.entry((noun, change)).or_insert_with(|| (0, example())).0 += 1;
    }

    fn compare_modes(&mut self, noun: &'static str, path: &Path, old: u32, new: u32) {
        if old != new {
            let example = || format!("{} ({old:o} becomes {new:o})", Shown(path));
            self.note(noun, "with other permissions", example);
        }
    }

    /// A restored file gets the permissions of its shards.
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub fn file(&mut self, path: &Path, source: &Metadata, shard: &Path) {
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            if let Ok(shard) = shard.metadata() {
                self.compare_modes("file", path, source.mode() & 0o7777, shard.mode() & 0o666);
            }
            if source.nlink() > 1 && !self.linked.insert((source.dev(), source.ino())) {
                self.note("hard link", "as a separate file", || Shown(path).to_string());
            }
        }
    }

    pub fn folder(&mut self, path: &Path, mode: u32, mirrored: u32) {
        self.compare_modes("folder", path, mode, mirrored);
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.kinds.iter().map(|((noun, change), (n, example))| {
            format!("{} will be restored {change}, such as {example}", count(n, noun))
        })
    }
}
