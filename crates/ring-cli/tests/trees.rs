//! A tree comes back as it was, or the tool says what differs.
#![cfg(unix)]

mod common;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use common::{Sandbox, has_strace};
use ring_file::files::{self, Tree};

#[test]
fn a_folder_that_one_disk_respells_is_kept() {
    for (own, other) in [("caf\u{e9}", "cafe\u{301}"), ("Photos", "PHOTOS"), ("new", "old")] {
        let sandbox = Sandbox::new();
        sandbox.shell(0, &format!("mkdir -p t/{own}/2024 t/{own}/empty; echo a > t/{own}/2024/a"));
        sandbox.run(0, "encode -R t -k 4 -r 2 -o 1 -o 2 -o 3");
        fs::rename(sandbox.path("1").join(own), sandbox.path("1").join(other)).unwrap();
        let ran = sandbox.run(0, "decode -R --all 1 2 3 -o out");
        assert!(ran.err.contains(&format!("shards are in \"{other}/2024\"")), "{}", ran.err);
        assert_eq!(sandbox.read(format!("out/{own}/2024/a")), b"a\n");
        sandbox.shell(0, "diff -r t out");
    }
}

#[test]
fn zeros_come_back_as_holes_unless_that_is_refused() {
    let sandbox = Sandbox::new();
    let mut file = vec![0; 4 << 20];
    file[2_000_000] = 1;
    sandbox.write("f", &file);
    sandbox.run(0, "encode f -o s");
    for (option, is_sparse) in [("", true), (" --salvage", true), (" --no-holes", false)] {
        sandbox.run(0, &format!("decode -f s -o out{option}"));
        assert!(sandbox.read("out") == file);
        let room = 512 * sandbox.path("out").metadata().unwrap().blocks();
        // Other systems' usual file systems keep no holes this small.
        assert!(!cfg!(target_os = "linux") || (room < 1 << 20) == is_sparse, "{option}: {room}");
    }
}

#[test]
fn whatever_is_left_out_or_will_differ_is_named() {
    let sandbox = Sandbox::new();
    sandbox.shell(
        0,
        "mkdir -p t/s t/d; cd t; for f in run one s/mine .ringcodec-tmp-x; do echo $f > $f; done",
    );
    let ran = sandbox.shell(0, r#"umask 22; chmod 644 t/one t/.r*; chmod 755 t/run; chmod 555 t/d; ln t/one t/two; "$0" encode -R t -o t/s"#);
    for part in [
        "1 file will be restored with other permissions, such as t/run (755 becomes 644)",
        "1 folder will be restored with other permissions, such as t/d (555 becomes 755)",
        "1 hard link will be restored as a separate file, such as t/two",
        "skipped t/s/mine: it is in the output",
    ] {
        assert!(ran.err.contains(part), "{}", ran.err);
    }
    assert!(sandbox.run(0, "repair -R --all t/s").out.contains("4 sets: 4 intact"));
    sandbox.run(0, "decode -R --all t/s -o out");
    assert_eq!(sandbox.read("out/.ringcodec-tmp-x"), b".ringcodec-tmp-x\n");

    sandbox.shell(0, "mkdir u; echo mine > u/notes.001.ring");
    assert!(sandbox.run(0, "encode -R u -o u").err.contains("skipped u/notes.001.ring"));
}

#[test]
fn what_changes_after_the_listing_is_neither_followed_nor_waited_for() {
    let (sandbox, _) = Sandbox::with_shards(1000);
    sandbox.shell(0, "mkdir -p t/d secret; touch t/link t/pipe t/d/f t/same secret/f");
    let set = files::scan_recursively(&[sandbox.path("s")]).choose(None).unwrap();
    let mut tree = Tree::new(&sandbox.path("t"));
    assert_eq!(files::walk(&sandbox.path("t"), &[]).len(), 5);
    sandbox.shell(
        0,
        "cd t; rm -r link pipe d; ln -s ../secret/f link; mkfifo pipe; ln -s ../secret d",
    );
    for (name, is_ok) in [("link", false), ("pipe", false), ("d/f", false), ("same", true)] {
        assert_eq!(tree.open(Path::new(name)).is_ok(), is_ok, "{name}");
    }
    sandbox
        .shell(0, "cd s; mv f.001.ring ..; ln -s ../f.001.ring; rm f.000.ring; mkfifo f.000.ring");
    assert_eq!(set.verify(&Default::default()).unwrap().margin, 2);
}

#[test]
fn system_calls_grow_in_proportion_to_depth() {
    let calls = |depth: usize| {
        let (sandbox, folder) = (Sandbox::new(), "d/".repeat(depth));
        sandbox.shell(0, &format!("mkdir -p t/{folder}; echo a > t/{folder}f"));
        let work = format!(
            r#""$0" encode -R t -o s && rm s/{folder}f.000.ring && "$0" repair -R --all s && "$0" decode -R --all s -o out"#
        );
        sandbox.shell(
            0,
            &format!(r#"ulimit -n 64; strace -f -o trace sh -c '{work}' "$0" && diff -r t out"#),
        );
        sandbox.read("trace").split(|&byte| byte == b'\n').count()
    };
    if has_strace() {
        let (shallow, deep) = (calls(100), calls(200));
        assert!(deep < 2 * shallow && deep - shallow < 100 * 120, "{shallow} and {deep}");
    }
}
