//! Runs that overlap, and runs that are killed.
#![cfg(unix)]

mod common;

use std::fs::{self, File};
use std::io::Write;
use std::process::{Child, Stdio};

use common::{Sandbox, expect, has_strace};

fn spawn(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(line.split(' '));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn finish(mut child: Child, input: &[u8], status: i32) -> String {
    child.stdin.take().unwrap().write_all(input).unwrap();
    expect(status, child.wait_with_output().unwrap()).err
}

#[test]
fn a_slow_encode_does_not_replace_a_newer_set() {
    for newer in ["-o a -o b", "-o b -o a"] {
        let sandbox = Sandbox::new();
        let slow = spawn(&sandbox, "encode -f - --name f -k 1 -r 1 -o a -o b");
        sandbox.await_files("b", 1);
        let file = sandbox.random_file("f", 1000, 1);
        sandbox.run(0, &format!("encode -f f -k 1 -r 1 {newer}"));
        assert!(finish(slow, b"old", 4).contains("another program changed"));
        assert_eq!(sandbox.assert_decodes("a b", &file).err, "");
        assert_eq!(sandbox.files("a").len() + sandbox.files("b").len(), 2);
    }
}

#[test]
fn other_commands_neither_wait_for_a_slow_encode_nor_touch_its_files() {
    let (sandbox, _) = Sandbox::with_shards(1000);
    let slow = spawn(&sandbox, "encode -f - --name f -o s");
    sandbox.await_files("s", 28);
    assert_eq!(sandbox.run(0, "repair -q s").err, "");
    sandbox.run(0, "encode f --name g -o s");
    finish(slow, b"new", 0);
    sandbox.run(0, "decode --all s -o all");
    assert_eq!(sandbox.read("all/f"), b"new");
}

/// The test holds the turn, so each command has read everything by the time that things change.
#[test]
fn a_command_that_waited_replaces_only_what_it_saw() {
    for (line, folder, files) in [("repair a b", "b", 2), ("decode -f a b -o c/out", "c", 2)] {
        let sandbox = Sandbox::new();
        sandbox.random_file("f", 1000, 1);
        sandbox.run(0, "encode f -k 1 -r 1 -o a -o b");
        sandbox.shell(0, "echo x >> b/f.001.ring; mkdir c; echo old > c/out");
        let turn = File::open(sandbox.path(folder)).unwrap();
        turn.lock_shared().unwrap();
        let slow = spawn(&sandbox, line);
        sandbox.await_files(folder, files);
        sandbox.shell(0, r#"echo new > f; "$0" encode f -k 1 -r 1 -o n; cp f n/out"#);
        sandbox.shell(0, "mv n/f.000.ring a; mv n/f.001.ring b; mv n/out c");
        drop(turn);
        assert!(finish(slow, b"", 4).contains("another program changed"));
        sandbox.run(0, "verify a b");
        sandbox.assert_decodes("a b", b"new\n");
        assert_eq!(sandbox.read("c/out"), b"new\n");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_lock_from_the_parent_or_no_locks_at_all_do_not_stop_it() {
    let (sandbox, file) = Sandbox::with_shards(1000);
    sandbox.shell(0, r#"flock s "$0" encode -f f -o s"#);
    if has_strace() {
        let tool = r#"strace -f -o trace -e inject=flock:error=ENOLCK "$0""#;
        sandbox.shell(0, &format!("{tool} encode -f f -o s && rm s/f.003.ring && {tool} repair s"));
    }
    sandbox.run(0, "verify s");
    sandbox.assert_decodes("s", &file);
}

/// Runs the tool until it is killed at the nth of some system calls. Returns whether it was.
fn is_killed(sandbox: &Sandbox, calls: &str, n: usize, line: &str) -> bool {
    let strace =
        format!("strace -f -o /dev/null -e trace={calls} -e inject={calls}:signal=KILL:when={n}");
    sandbox
        .shell(0, &format!(r#"{strace} "$0" {line} --threads 1; echo status $?"#))
        .out
        .ends_with("status 137\n")
}

const STEPS: [&str; 4] = ["write", "fsync", "/^rename", "/^unlink"];

#[test]
fn repair_clears_up_after_a_kill_at_any_point() {
    // The second old set outlasts every rename, and the third has a shard behind a link.
    let link = "mkdir disk; mv s/f.001.ring disk; ln -s ../disk/f.001.ring s";
    let olds = [("-k 2 -r 1", ":"), ("-k 1 -r 4", ":"), ("-k 2 -r 1", link)];
    for ((old, more), calls) in
        olds.iter().flat_map(|old| STEPS.map(|it| (old, it))).filter(|_| has_strace())
    {
        for n in 1.. {
            let sandbox = Sandbox::new();
            sandbox.shell(
                0,
                &format!(r#"echo one > f; "$0" encode f {old} -o s; echo two > f; {more}"#),
            );
            let was_killed = is_killed(&sandbox, calls, n, "encode -qf f -k 2 -r 1 -o s");
            let before = sandbox.run(0, "decode s -o -").out;
            assert!(before == "two\n" || (was_killed && before == "one\n"));
            // A repair that is killed changes nothing about that.
            is_killed(&sandbox, calls, 1 + n % 2, "repair -q s");
            sandbox.run(0, if n % 2 == 0 { "repair s" } else { "repair --all s" });
            assert_eq!(sandbox.run(0, "verify s").err, "", "{old} {calls} {n}");
            sandbox.run(0, "decode --all s -o all");
            assert_eq!(
                Vec::from_iter(sandbox.files("all")),
                [(sandbox.path("all/f"), before.into())]
            );
            assert!(
                sandbox.files("s").keys().all(|it| it.extension().unwrap() == "ring"),
                "{old} {calls} {n}"
            );
            assert_eq!(sandbox.shard(1).is_symlink(), *more == link);
            if !was_killed {
                break;
            }
        }
    }
}

#[test]
fn a_killed_first_encode_keeps_its_name_and_a_later_one_leaves_nothing() {
    for (line, text) in [("repair -R --all s", "one\n"), ("encode -f -R t -o s", "two\n")] {
        let sandbox = Sandbox::new();
        sandbox.shell(0, "mkdir t s; echo one > t/f");
        if !has_strace() {
            return;
        }
        assert!(is_killed(&sandbox, "fsync", 1, "encode -qf -R t -o s"));
        sandbox.write("t/f", "two\n");
        sandbox.run(0, line);
        assert!(sandbox.files("s").into_keys().eq((0..14).map(|index| sandbox.shard(index))));
        sandbox.assert_decodes("s", text.as_bytes());
    }
}

#[test]
fn a_refused_full_sync_falls_back_to_a_plain_one() {
    let sandbox = Sandbox::new();
    let file = sandbox.random_file("f", 1000, 1);
    if has_strace() {
        let tool = r#"strace -f -o trace -e inject=fsync:error=EOPNOTSUPP:when=1+2 "$0""#;
        sandbox.shell(0, &format!("{tool} encode f -o s"));
        sandbox.assert_decodes("s", &file);
        sandbox.shell(4, &format!("{} encode f -o t", tool.replace("EOPNOTSUPP", "EIO")));
        assert_eq!(fs::read_dir(sandbox.path("t")).unwrap().count(), 0);
    }
}
