//! Which files a new set replaces, and where its shards lie.
#![cfg(unix)]

mod common;

use common::Sandbox;

fn names(sandbox: &Sandbox, folder: &str) -> String {
    let files = sandbox.files(folder).into_keys();
    files
        .map(|path| path.file_name().unwrap().to_str().unwrap().to_owned())
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn force_removes_the_old_set_and_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "old");
    sandbox.run(0, "encode f -k 1 -r 5 -o s -o t");
    sandbox.run(0, "encode f -k 1 -r 1 -o s --name f.1");
    sandbox.shell(
        0,
        "mv s/f.004.ring s/renamed; mv t/f.005.ring t/f.005-1.ring; echo text > t/f.009.ring",
    );
    sandbox.write("f", "new");

    // No new shard lands on an old one.
    assert!(
        sandbox
            .run(0, "encode f -k 1 -r 1 -o t -o s")
            .err
            .contains("left 6 shards of the older set")
    );
    assert!(sandbox.run(0, "encode f -k 1 -r 1 -o t -o s -f").out.contains("removed 6"));
    assert_eq!(names(&sandbox, "s"), "f.001.ring f.1.000.ring f.1.001.ring");
    assert_eq!(names(&sandbox, "t"), "f.000.ring f.009.ring");

    assert!(
        sandbox.run(0, "encode f -k 1 -r 1 -o t -f").err.contains("may be in other directories")
    );
    sandbox.shell(0, "cp t/f.000.ring t/copy.000.ring");
    assert!(sandbox.run(0, "encode f -k 1 -r 1 -o t -f").err.contains("such as t/copy.000.ring"));
}

#[test]
fn a_crowded_directory_is_named_however_it_is_spelled() {
    let sandbox = Sandbox::new();
    sandbox.random_file("f", 1000, 1);
    sandbox.shell(0, "mkdir a; ln -s a link");
    for other in ["a", "link", "./a/", "a/../a"] {
        let ran = sandbox.run(0, &format!("encode -q -f f -k 4 -r 2 -o a -o {other} -o c"));
        assert!(ran.err.contains("warning: the directory a holds 4 shards"), "{}", ran.err);
    }
    assert_eq!(sandbox.run(0, "encode f -k 4 -r 2 -o x -o y -o z").err, "");
    sandbox.shell(0, "rm -r z");
    assert_eq!(sandbox.run(0, "repair -q x y").err.matches("holds 3 shards").count(), 2);

    let ran = sandbox.run(0, "encode f -o one");
    assert!(ran.err.starts_with("note: ") && !ran.out.contains("MB/s"));
    assert_eq!(sandbox.run(0, "encode -q f -o two").err, "");
    sandbox.random_file("large", 20_000_000, 1);
    assert!(sandbox.run(0, "encode large -k 2 -r 1 -o three").out.contains("MB/s with I/O"));
}

#[test]
fn the_longest_names_work_and_stay_apart() {
    let sandbox = Sandbox::new();
    for (seed, name) in (0..).zip(["é".repeat(127) + "a", "é".repeat(127) + "b", "c".repeat(246)])
    {
        let file = sandbox.random_file(&name, 1000, seed);
        sandbox.run(0, &format!("encode {name} -k 2 -r 2 -o all"));
        sandbox.run(0, &format!("encode {name} -k 2 -r 3 -o s{seed}"));
        sandbox.run(0, &format!("encode {name} -k 2 -r 2 -o s{seed} --force"));
        let shards = sandbox.files(&format!("s{seed}"));
        assert_eq!(shards.len(), 4);
        sandbox.write(shards.keys().next().unwrap(), "another file in the way");
        sandbox.run(0, &format!("repair s{seed}"));
        sandbox.run(0, &format!("verify s{seed}"));
        sandbox.run(0, &format!("decode s{seed} -o out/{name}"));
        assert!(sandbox.read(format!("out/{name}")) == file);
    }
    assert_eq!(sandbox.files("all").len(), 12);
}
