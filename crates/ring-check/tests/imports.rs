//! The modules of the kernel engine import one way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Each module below a folder, with the siblings that its `use` lines name after `prefix`.
fn imports(folder: &Path, prefix: &str) -> BTreeMap<String, BTreeSet<String>> {
    fn text(path: &Path) -> String {
        match fs::read_dir(path) {
            Ok(entries) => entries.map(|entry| text(&entry.unwrap().path())).collect(),
            Err(_) => fs::read_to_string(path).unwrap(),
        }
    }
    let module = |path: &Path| {
        let (source, start) = (text(path), format!("\nuse {prefix}::"));
        let uses = source.split(&start).skip(1).map(|rest| rest.split(';').next().unwrap());
        let parts = uses.flat_map(|line| {
            line.strip_prefix('{').map_or(vec![line], |list| list.split(',').collect())
        });
        let names = parts.map(|part| part.trim().split(['}', ':']).next().unwrap().to_owned());
        (path.file_stem().unwrap().to_str().unwrap().to_owned(), names.collect())
    };
    fs::read_dir(folder).unwrap().map(|entry| module(&entry.unwrap().path())).collect()
}

#[test]
fn there_is_no_cycle() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let folders = [
        ("ring-simd/src", "crate"),
        ("ring-simd/src/run", "super"),
        ("ring-simd/src/lower", "super"),
        ("ring-simd/src/record", "super"),
        ("ring-gen/src/describe", "super"),
        ("ring-fec/src", "super"),
        ("ring-net/src/rlnc/compact", "super"),
    ];
    for (folder, prefix) in folders {
        let mut left = imports(&crates.join(folder), prefix);
        assert!(left.values().any(|names| names.iter().any(|name| left.contains_key(name))));
        let is_leaf = |left: &BTreeMap<_, _>, own: &String, names: &BTreeSet<String>| {
            names.iter().all(|name| name == own || !left.contains_key(name))
        };
        while let Some(leaf) =
            left.iter().find(|(own, names)| is_leaf(&left, own, names)).map(|(own, _)| own.clone())
        {
            left.remove(&leaf);
        }
        assert!(left.is_empty(), "{folder} has a cycle among {:?}", left.keys());
    }
}
