//! Where in a tree a set's file belongs, going by the folders that its shards lie in.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::names;

/// The first of the `roots` that a file lies in, by its number, and the file's folder from there.
pub(super) fn of_shard<'a>(path: &'a Path, roots: &[PathBuf]) -> (usize, &'a Path) {
    let is_plain = |path: &Path| path.components().all(|part| matches!(part, Component::Normal(_)));
    let within = |(n, root)| Some((n, path.parent()?.strip_prefix(root).ok()?));
    let mut folders = roots.iter().enumerate().filter_map(within);
    folders.find(|(_, folder)| is_plain(folder)).unwrap_or((usize::MAX, Path::new("")))
}

/// The path in the tree of the file that one shard is named for.
pub(super) fn file_of(shard: &Path, roots: &[PathBuf]) -> Option<PathBuf> {
    let stem = names::stem(shard).filter(|stem| names::is_plain(stem))?;
    Some(of_shard(shard, roots).1.join(stem))
}

/// What is left of a name that a file system may respell: in another case or Unicode form, or
/// without the punctuation that it forbids.
fn skeleton(name: &OsStr) -> String {
    let name = name.to_string_lossy();
    let letters = name.nfkd().flat_map(char::to_uppercase).filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

/// The same for every spelling of a folder.
pub fn spelling_key(folder: &Path) -> PathBuf {
    folder.iter().map(|name| skeleton(name) + "_").collect()
}

/// The folder of a set's file.
pub(super) struct Choice<'a> {
    pub(super) folder: &'a Path,
    /// Another, that some of its shards are in and that a user may have meant.
    pub(super) rival: Option<&'a Path>,
}

/// If each root has the set in one folder, and most agree, it is that. Otherwise it is the longest
/// ending that three quarters of the shards share, which passes over strays, and over a folder for
/// each disk.
pub(super) fn choose<'a>(shards: impl Iterator<Item = &'a Path>, roots: &[PathBuf]) -> Choice<'a> {
    let mut homes: BTreeMap<(usize, &OsStr), usize> = BTreeMap::new();
    for (root, folder) in shards.map(|shard| of_shard(shard, roots)) {
        *homes.entry((root, folder.as_os_str())).or_default() += 1;
    }
    let folders: Vec<&Path> = homes.keys().map(|&(_, folder)| Path::new(folder)).collect();
    let is_one_for_each_root = homes.keys().is_sorted_by(|a, b| a.0 < b.0);
    let copies = |folder: &&Path| folders.iter().filter(|&other| other == folder).count();
    let usual = folders.iter().copied().rev().max_by_key(copies).unwrap_or(Path::new(""));
    if is_one_for_each_root && 2 * copies(&usual) > folders.len() {
        return Choice { folder: usual, rival: folders.into_iter().find(|&it| it != usual) };
    }

    let total: usize = homes.values().sum();
    let mut sharers: Vec<_> =
        folders.iter().zip(homes.values()).map(|(&it, &count)| (it, it.iter(), count)).collect();
    let mut depth = 0;
    loop {
        let mut groups: BTreeMap<String, Vec<_>> = BTreeMap::new();
        for (folder, mut names, count) in sharers.iter().cloned() {
            if let Some(name) = names.next_back() {
                groups.entry(skeleton(name)).or_default().push((folder, names, count));
            }
        }
        let weight = |group: &Vec<(_, _, usize)>| group.iter().map(|it| it.2).sum::<usize>();
        let Some(group) = groups.into_values().find(|it| 4 * weight(it) >= 3 * total) else {
            break;
        };
        (sharers, depth) = (group, depth + 1);
    }
    let ending = |folder: &'a Path| {
        let mut names = folder.iter();
        (depth..names.clone().count()).for_each(|_| _ = names.next());
        names.as_path()
    };
    let endings: Vec<&Path> = sharers.iter().map(|sharer| ending(sharer.0)).collect();
    let copies = |folder: &&Path| endings.iter().filter(|&other| other == folder).count();
    let folder = endings.iter().copied().rev().max_by_key(copies).unwrap_or(Path::new(""));
    // Below one root, what comes before the ending is taken for the names of disks.
    let others = if is_one_for_each_root { folders } else { endings };
    Choice { folder, rival: others.into_iter().find(|&other| other != folder) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(roots: &str, folders: &str) -> (String, Option<String>) {
        let roots: Vec<PathBuf> = roots.split(' ').map(Into::into).collect();
        let shards: Vec<PathBuf> = folders.split(' ').map(|it| Path::new(it).join("f")).collect();
        let Choice { folder, rival } = choose(shards.iter().map(PathBuf::as_path), &roots);
        let text = |path: &Path| path.to_string_lossy().replace('\\', "/");
        (text(folder), rival.map(text))
    }

    #[test]
    fn a_respelled_or_renamed_folder_is_kept_and_reported() {
        for (roots, folders, folder, rival) in [
            ("1 2 3", "1/a/b 2/a/b 3/a/b", "a/b", None),
            ("1 2 3", "1/old/b 2/new/b 3/new/b", "new/b", Some("old/b")),
            ("1 2", "1/caf\u{e9}/b 2/CAFE\u{301}/b", "caf\u{e9}/b", Some("CAFE\u{301}/b")),
            ("1 2", "1/a:b. 2/a_b", "a:b.", Some("a_b")),
            ("1 2", "1/x/b 2/y/b", "b", Some("x/b")),
            ("r", "r/1/a/b r/2/a/b r/3/a/b", "a/b", None),
            ("r", "r/1/A/b r/2/a/b r/3/a/b", "a/b", Some("A/b")),
            ("r", "r/a r/a r/a r/lost+found", "a", None),
        ] {
            assert_eq!(chosen(roots, folders), (folder.into(), rival.map(Into::into)), "{folders}");
        }
    }
}
