//! Pipes, odd names, write errors and kills.
#![cfg(unix)]

mod common;

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::time::{Duration, Instant};

use common::{Sandbox, expect};

#[test]
fn pipes_of_unknown_length() {
    let sandbox = Sandbox::new();
    let file = sandbox.random_file("f", 2_000_003, 1);
    sandbox.shell(0, r#"cat f | "$0" encode - -o s && rm s/stdin.00[0-3].ring && "$0" decode s -o - | cat > out"#);
    assert!(sandbox.read("out") == file);

    let ran = sandbox
        .shell(0, r#"{ "$0" decode s -q -o -; echo "status $?" >&2; } | head -c 1 > /dev/null"#);
    assert_eq!(ran.err, "status 0\n");
}

#[test]
fn odd_names_work_and_reach_the_terminal_escaped() {
    let sandbox = Sandbox::new();
    // APFS takes only UTF-8.
    let (name, shown): (&[u8], _) = match cfg!(target_vendor = "apple") {
        true => (b"a b\n\x1b[2J.tar", r"s/a b\n\u{1b}[2J.tar.0"),
        false => (b"a b\n\x1b[2J\xff.tar", r"s/a b\n\u{1b}[2J\xff.tar.0"),
    };
    let name = OsStr::from_bytes(name);
    let file = sandbox.random_file(name, 10_000, 1);
    expect(0, sandbox.command(["encode".as_ref(), name, "-os".as_ref()]).output().unwrap());
    let whole = sandbox.files("s");
    whole.keys().take(4).for_each(|path| fs::remove_file(path).unwrap());
    sandbox.assert_decodes("s", &file);
    for command in ["info s", "repair s"] {
        assert!(sandbox.run(0, command).out.contains(shown));
    }
    assert!(sandbox.files("s") == whole);
}

#[test]
fn links_pipes_and_permissions_survive() {
    let (sandbox, file) = Sandbox::with_shards(10_000);
    fs::rename(sandbox.shard(0), sandbox.path("elsewhere")).unwrap();
    symlink("../elsewhere", sandbox.shard(0)).unwrap();
    symlink("nowhere", sandbox.path("s/dangling")).unwrap();
    fs::set_permissions(sandbox.shard(0), fs::Permissions::from_mode(0o600)).unwrap();
    sandbox.edit_shard(0, |shard| shard[100] ^= 1);
    sandbox.shell(0, "mkfifo s/pipe");
    sandbox.run(0, "repair s");
    sandbox.run(0, "verify s");
    assert!(
        sandbox.shard(0).is_symlink()
            && sandbox.shard(0).metadata().unwrap().permissions().mode() & 0o777 == 0o600
    );

    sandbox.shell(0, r#"cat s/pipe > out & "$0" decode s -f -o s/pipe && wait"#);
    assert!(
        sandbox.read("out") == file
            && sandbox.path("s/pipe").metadata().unwrap().file_type().is_fifo()
    );
}

#[test]
fn a_write_error_changes_nothing() {
    let (sandbox, _) = Sandbox::with_shards(3_000_000);
    sandbox.remove_shards([3]);
    sandbox.edit_shard(4, |shard| shard[100] ^= 1);
    let before = (sandbox.files("."), sandbox.files("s"));
    for command in ["repair s", "encode f -o s --force", "decode s -o f --force"] {
        // Past the limit on file size a write fails, as on a full disk.
        let message =
            sandbox.shell(4, &format!(r#"trap '' XFSZ; ulimit -f 100; exec "$0" {command}"#)).err;
        assert!(message.contains("cannot write") && message.contains("too large"), "{message}");
        assert!((sandbox.files("."), sandbox.files("s")) == before);
    }
}

#[test]
fn a_killed_repair_loses_nothing() {
    let (sandbox, file) = Sandbox::with_shards(6_000_000);
    let whole = sandbox.files("s");
    let temporaries = || {
        let names = fs::read_dir(sandbox.path("s")).unwrap().map(|entry| entry.unwrap().path());
        names.filter(|path| !whole.contains_key(path)).collect::<Vec<_>>()
    };
    let mut interrupted = 0;
    for delay in [0, 0, 0, 1, 2, 4, 8, 16, 32] {
        // Every stripe is at its limit, so losing any good segment would show.
        sandbox.remove_shards([0]);
        for (index, stripe) in (1..14).flat_map(|index| (0..9).map(move |stripe| (index, stripe))) {
            if (index + stripe) % 13 < 3 {
                sandbox.edit_shard(index, |shard| shard[100 + stripe * 65_288] ^= 1);
            }
        }
        let (mut repair, start) =
            (sandbox.command(["repair", "-q", "s"]).spawn().unwrap(), Instant::now());
        while temporaries().is_empty()
            && repair.try_wait().unwrap().is_none()
            && start.elapsed().as_secs() < 60
        {}
        std::thread::sleep(Duration::from_millis(delay));
        repair.kill().unwrap();
        interrupted += usize::from(!repair.wait().unwrap().success());

        sandbox.assert_decodes("s", &file);
        sandbox.run(0, "repair s");
        temporaries().iter().for_each(|path| fs::remove_file(path).unwrap());
        assert!(sandbox.files("s") == whole);
    }
    assert!(interrupted > 0);
}

#[test]
#[ignore = "writes 6 GiB"]
fn a_file_over_4_gib() {
    let sandbox = Sandbox::new();
    sandbox
        .shell(0, r#"dd of=f bs=1048576 seek=4200 count=0 && echo end >> f && "$0" encode f -o s"#);
    sandbox.remove_shards([0, 3, 6, 9]);
    sandbox.shell(0, r#""$0" decode s -o - | cmp - f"#);
}
