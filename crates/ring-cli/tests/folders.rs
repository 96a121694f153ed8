//! Whole trees: `-R` and `--all`.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use common::Sandbox;

/// Each path below a folder, with the contents of those that are files.
fn tree(root: &Path) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let (mut all, mut folders) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            folders.extend(path.is_dir().then(|| path.clone()));
            all.insert(path.strip_prefix(root).unwrap().to_owned(), fs::read(&path).ok());
        }
    }
    all
}

fn with_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    ["t/x/y", "t/empty/too", "t/z"]
        .iter()
        .for_each(|it| fs::create_dir_all(sandbox.path(it)).unwrap());
    let files = [("a", 700_000), (".b.txt", 0), ("x/a", 10), ("x/y/c.ring", 3000), ("z/d", 1)];
    for (seed, (name, len)) in (0..).zip(files) {
        sandbox.random_file(format!("t/{name}"), len, seed);
    }
    sandbox
}

fn remove(sandbox: &Sandbox, name: &str, indices: impl IntoIterator<Item = usize>) {
    for index in indices {
        fs::remove_file(sandbox.path(format!("{name}.{index:03}.ring"))).unwrap();
    }
}

#[test]
fn a_tree_survives_the_loss_of_a_disk() {
    let sandbox = with_tree();
    let ran = sandbox.run(0, "encode -R t -k 4 -r 2 -o disks/a -o disks/b -o disks/c");
    assert!(
        ran.out.starts_with("5 files: 5 encoded") && ran.err.is_empty(),
        "{}{}",
        ran.out,
        ran.err
    );
    let whole = tree(&sandbox.path("disks/b"));
    fs::remove_dir_all(sandbox.path("disks/b")).unwrap();
    sandbox.run(0, "decode -R --all disks/a disks/c -o out");
    assert!(tree(&sandbox.path("out")) == tree(&sandbox.path("t")));
    sandbox.run(2, "decode -R --all disks/a disks/c -o out");
    sandbox.run(0, "decode -R --all disks -o out --force");
    assert!(sandbox.read("out/x/a") == sandbox.read("t/x/a") && !sandbox.path("out/a/x").exists());

    fs::create_dir(sandbox.path("disks/b")).unwrap();
    sandbox.run(1, "verify -R --all disks/a disks/b disks/c");
    assert_eq!(
        sandbox.run(0, "repair -R --all --json disks/a disks/b disks/c").json()["status"],
        "repaired"
    );
    let repaired = tree(&sandbox.path("disks/b"));
    assert!(whole.iter().all(|(path, bytes)| bytes.is_none() || repaired[path] == *bytes));
    assert!(sandbox.run(0, "-q verify -R --all disks").out.is_empty());
}

#[test]
fn each_set_is_judged_and_the_worst_decides() {
    let sandbox = with_tree();
    sandbox.run(0, "encode -R t -o s");
    remove(&sandbox, "s/a", 0..2);
    // This one has no metadata left, but its checksums still place it.
    let mut bare = sandbox.read("s/a.005.ring");
    (bare[0], *bare.last_mut().unwrap()) = (0, !bare.last().unwrap());
    sandbox.write("s/a.005.ring", bare);
    assert!(sandbox.run(1, "verify --all s").err.contains("only with -R"));
    remove(&sandbox, "s/x/a", 0..12);
    (0..14).for_each(|index| sandbox.write(format!("s/z/d.{index:03}.ring"), "ruined"));

    let json = sandbox.run(3, "verify -R --all --json s").json();
    let state = |set: &serde_json::Value| {
        format!("{} {}", set["name"], set["status"]).replace('"', "").replace("\\\\", "/")
    };
    let states: Vec<String> = json["sets"].as_array().unwrap().iter().map(state).collect();
    let expected = [
        ".b.txt intact",
        "a repairable",
        "x/a unrecoverable",
        "x/y/c.ring intact",
        "z/d unrecoverable",
    ];
    assert_eq!(
        (states, &json["status"]),
        (expected.map(String::from).to_vec(), &"unrecoverable".into())
    );
    assert_eq!(json["sets"][1]["margin"], 2);
    assert_eq!(sandbox.run(3, "verify -R --all s").out.lines().count(), 6);

    sandbox.run(3, "decode -R --all s -o out");
    assert!(
        sandbox.read("out/a") == sandbox.read("t/a") && sandbox.path("out/x/y/c.ring").exists()
    );
    assert!(!sandbox.path("out/x/a").exists());
    assert!(
        sandbox.run(3, "repair -R --all s").out.contains("2 intact, 1 repaired, 2 unrecoverable")
    );
    sandbox.run(0, "verify --all s");
}

#[test]
fn errors_point_to_the_flags() {
    let sandbox = with_tree();
    assert!(sandbox.run(2, "encode t -o s").err.contains("-R"));
    sandbox.run(0, "encode -R t -o deep/s");
    for command in ["verify deep", "verify --all deep", "info deep"] {
        let err = sandbox.run(3, command).err;
        assert!(err.contains("found no shards") && err.contains("-R"), "{err}");
    }
    assert!(sandbox.run(2, "verify deep/s").err.contains("--all"));
    remove(&sandbox, "deep/s/a", 0..5);
    assert!(sandbox.run(0, "verify deep/s").err.contains("--all"));
    sandbox.run(2, "decode --all deep/s -o -");
    sandbox.run(2, "verify --all --set 1 deep/s");
    sandbox.run(0, "verify -R deep/s/z");
}

#[test]
fn shards_inside_the_tree_are_not_encoded() {
    for output in ["t/x/shards", "t"] {
        let sandbox = with_tree();
        sandbox.run(0, &format!("encode -R t -o {output}"));
        let before = tree(&sandbox.path("t")).len();
        assert!(
            sandbox
                .run(2, &format!("encode -R t -o {output}"))
                .out
                .starts_with("5 files: 5 failed")
        );
        sandbox.run(0, &format!("encode -R t -o {output} --force"));
        assert_eq!(tree(&sandbox.path("t")).len(), before);
    }
}

#[test]
fn two_sets_of_one_name_are_both_restored() {
    let sandbox = Sandbox::new();
    for version in ["old", "new"] {
        sandbox.write("f", version);
        sandbox.run(0, &format!("encode f -o {version}"));
    }
    sandbox.run(2, "decode --all old new -o out --force");
    let mut versions: Vec<_> = sandbox.files("out").into_values().collect();
    versions.sort();
    assert!(versions == [b"new", b"old"] && !sandbox.path("out/f").exists());
}

#[test]
fn a_shard_name_cannot_lead_out_of_the_output() {
    let (sandbox, file) = Sandbox::with_shards(100);
    for index in 0..14 {
        fs::rename(sandbox.shard(index), sandbox.path(format!("s/...{index:03}.ring"))).unwrap();
    }
    sandbox.run(0, "decode --all s -o out/in");
    assert!(sandbox.files("out/in").into_values().eq([file]) && sandbox.files("out").is_empty());
}

#[cfg(unix)]
#[test]
fn links_lead_nowhere() {
    use std::os::unix::fs::symlink;
    let sandbox = with_tree();
    let link =
        |name: &str, target: &str| symlink(sandbox.path(target), sandbox.path(name)).unwrap();
    ["outside", "s", "out"].iter().for_each(|name| fs::create_dir(sandbox.path(name)).unwrap());
    sandbox.write("outside/file", "");
    let outside = tree(&sandbox.path("outside"));
    link("t/folder", "outside");
    link("t/file", "outside/file");
    link("t/loop", "t");
    link("s/z", "outside");
    link("s/.b.txt.003.ring", "outside/file");
    let ran = sandbox.run(2, "encode -R t -o s --force");
    assert!(ran.out.contains("3 encoded") && ran.out.contains("3 skipped"), "{}", ran.out);

    remove(&sandbox, "s/a", [0]);
    link("s/a.000.ring", "outside/file");
    sandbox.run(0, "repair -R --all s --force");
    link("out/x", "outside");
    link("out/a", "outside/file");
    assert!(sandbox.run(2, "decode -R --all s -o out --force").err.contains("is a link"));
    // Each source has that folder, and it is reported once.
    sandbox.run(0, "encode -R t -o one -o two");
    let ran = sandbox.run(2, "decode -R --all one two -o out --force");
    assert_eq!(ran.err.matches("error: x: ").count(), 1, "{}", ran.err);
    assert!(tree(&sandbox.path("outside")) == outside);
}

#[cfg(unix)]
#[test]
fn a_private_folder_stays_private() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = with_tree();
    fs::set_permissions(sandbox.path("t/x"), PermissionsExt::from_mode(0o700)).unwrap();
    sandbox.shell(0, "umask 022 && $0 encode -R t -o s && $0 decode -R --all s -o out");
    let mode = |name| fs::metadata(sandbox.path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!(["s/x", "out/x"].map(mode), [0o700; 2]);
}

#[cfg(unix)]
#[test]
fn many_files_need_few_descriptors() {
    let sandbox = with_tree();
    (0..60).for_each(|n| sandbox.write(format!("t/z/{n}"), n.to_string()));
    let lines = "$0 encode -R t -k 3 -r 2 -o s && rm s/z/*.001.ring && $0 repair -R --all s \
        && $0 verify -R --all s && $0 decode -R --all s -o out";
    sandbox.shell(0, &format!("ulimit -n 24 && {lines}"));
    assert!(tree(&sandbox.path("out")) == tree(&sandbox.path("t")));
}
