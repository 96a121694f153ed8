//! Private bytes stay private, and a repair keeps who owns what.
#![cfg(unix)]

mod common;

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::Path;

use common::Sandbox;

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().mode() & 0o777
}

fn modes(sandbox: &Sandbox, folder: &str) -> Vec<u32> {
    let mut modes: Vec<_> = sandbox.files(folder).keys().map(|path| mode(path)).collect();
    modes.dedup();
    modes
}

#[test]
fn files_give_no_more_access_than_their_sources_or_the_umask() {
    for (source, umask, expected) in
        [(0o600, "022", 0o600), (0o640, "022", 0o640), (0o777, "022", 0o644), (0o660, "077", 0o600)]
    {
        let sandbox = Sandbox::new();
        sandbox.random_file("f", 5000, 1);
        fs::set_permissions(sandbox.path("f"), Permissions::from_mode(source)).unwrap();
        let script = r#"mkdir old && touch old/out && chmod 666 old/out &&
            "$0" encode f -o s && "$0" encode - -o t < f && rm s/f.001.ring && "$0" repair s &&
            "$0" decode s -o new/out && "$0" decode s -f -o old/out &&
            "$0" net example butterfly > n && "$0" net run n f n -o sinks"#;
        sandbox.shell(0, &format!("umask {umask}; {script}"));
        for folder in ["s", "t", "new", "old", "sinks"] {
            assert_eq!(modes(&sandbox, folder), [expected], "{folder} from {source:o}");
        }
    }
}

#[test]
fn temporary_files_are_private_too() {
    let sandbox = Sandbox::new();
    sandbox.shell(0, "mkfifo -m 600 pipe");
    let mut encode = sandbox.command(["encode", "-q", "pipe", "-o", "s"]).spawn().unwrap();
    let pipe = fs::File::create(sandbox.path("pipe")).unwrap();
    sandbox.await_files("s", 14);
    assert_eq!(modes(&sandbox, "s"), [0o600]);
    drop(pipe);
    assert!(encode.wait().unwrap().success());
}

#[test]
fn owners_and_groups_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.random_file("f", 5000, 1);
    if chown(sandbox.path("f"), Some(1234), Some(5678)).is_err() {
        return println!("skipped: only root can give a file away");
    }
    let access =
        |path: &Path| path.metadata().map(|file| (file.uid(), file.gid(), mode(path))).unwrap();
    sandbox.shell(0, r#"umask 022; chmod 640 f; "$0" encode f -o s"#);
    assert_eq!(access(&sandbox.shard(0)), (0, 5678, 0o640));

    sandbox.shell(0, "chown 1234 s/*; chmod 660 s/*; : > s/f.002.ring; chmod 666 s/f.002.ring");
    sandbox.edit_shard(0, |shard| shard[100] ^= 1);
    sandbox.remove_shards([1]);
    sandbox.run(0, "repair s");
    (0..3).for_each(|index| assert_eq!(access(&sandbox.shard(index)), (1234, 5678, 0o660)));

    // A user who cannot hand the shards to that group must not open them to another.
    sandbox.shell(0, r#"umask 022; setpriv --bounding-set=-chown "$0" encode f -o t"#);
    assert_eq!(modes(&sandbox, "t"), [0o600]);
}
