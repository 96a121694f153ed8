//! Limits, signals, bad disks and unusual targets.
#![cfg(target_os = "linux")]

mod common;

use std::fs;
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use common::{Sandbox, expect};

/// Runs the tool in a shell line without root's right to ignore permissions.
const AS_USER: &str = r#"tool() {
    if [ "$(id -u)" = 0 ]; then setpriv --bounding-set=-dac_override,-dac_read_search "$0" "$@"; else "$0" "$@"; fi
}"#;

#[test]
fn too_few_descriptors_never_make_a_shard_damaged() {
    let (sandbox, _) = Sandbox::with_shards(100_000);
    let whole = sandbox.files("s");
    let mut refusals = 0;
    for limit in 4..24 {
        for command in ["verify s", "info s", "decode s -f -o out", "repair s", "encode f -f -o t"]
        {
            let line = format!(
                r#"ulimit -n {limit}; "$0" {command} || {{ [ $? = 4 ] && echo refused; }}"#
            );
            let ran = sandbox.shell(0, &line);
            assert!(!ran.out.contains("damaged") && !ran.err.contains("skipped"), "{}", ran.err);
            assert_eq!(ran.out.contains("refused"), ran.err.contains("Too many open files"));
            refusals += usize::from(ran.out.contains("refused"));
        }
    }
    assert!(refusals > 0 && sandbox.files("s") == whole);
    sandbox.shell(0, r#"ulimit -S -n 8; "$0" verify s"#);
}

#[test]
fn forbidden_shards_are_not_called_lost() {
    let (sandbox, _) = Sandbox::with_shards(1000);
    sandbox.shell(0, "chmod 000 s/f.00[0-4].ring");
    for command in ["verify s", "decode s -o out", "repair s"] {
        let ran = sandbox.shell(4, &format!("{AS_USER}; tool {command}"));
        assert!(ran.err.contains("permission is denied"));
    }
}

#[test]
fn repair_passes_over_a_read_only_disk() {
    let sandbox = Sandbox::new();
    sandbox.random_file("f", 100_000, 1);
    sandbox.run(0, "encode f -k 4 -r 2 -o a -o b -o c");
    let first = sandbox.read("a/f.000.ring");
    let spoil = "printf XX | dd bs=1 seek=500 conv=notrunc of";
    sandbox.shell(0, &format!("{spoil}=a/f.000.ring; {spoil}=b/f.001.ring; chmod 555 a"));

    let ran = sandbox.shell(4, &format!("{AS_USER}; tool repair a b c -o a"));
    assert!(ran.err.contains("write shard 0") && ran.err.contains("wrote shard 1"), "{}", ran.err);
    let report =
        sandbox.shell(0, &format!("{AS_USER}; tool repair --json a b c -o a -o new")).json();
    assert_eq!(report["obstacles"][0]["path"], "a/f.000.ring");
    assert!(sandbox.read("new/f.000.ring") == first);

    let again = sandbox.shell(0, &format!("{AS_USER}; tool repair --json a b c new")).json();
    assert_eq!(again["written"], serde_json::json!([]));
    sandbox.shell(0, "chmod 755 a");
}

#[test]
fn signals_remove_temporary_files_unless_they_are_ignored() {
    for (name, number) in [("INT", 2), ("TERM", 15), ("HUP", 1)] {
        for action in ["default", "ignore"] {
            let sandbox = Sandbox::new();
            let mut encode = std::process::Command::new("env")
                .args([
                    &format!("--{action}-signal={name}"),
                    common::TOOL,
                    "encode",
                    "-q",
                    "-",
                    "-o",
                ])
                .arg(sandbox.path("s"))
                .stdin(Stdio::piped())
                .spawn()
                .unwrap();
            let input = encode.stdin.take().filter(|_| {
                sandbox.await_files("s", 14);
                sandbox.shell(0, &format!("kill -{name} {}", encode.id()));
                action == "default"
            });
            let outcome = (encode.wait().unwrap().signal(), sandbox.files("s").len());
            assert_eq!(outcome, if input.is_some() { (Some(number), 0) } else { (None, 14) });
        }
    }
}

#[test]
fn a_source_that_changes_gives_no_shards() {
    let changes: [fn(&fs::File); 4] = [
        |file| file.set_len(10).unwrap(),
        |file| file.write_all_at(b"longer", 1000).unwrap(),
        |file| file.write_all_at(b"other", 0).unwrap(),
        |file| {
            let before = file.metadata().unwrap().modified().unwrap();
            file.write_all_at(b"other", 0).unwrap();
            file.set_modified(before).unwrap();
        },
    ];
    for change in changes {
        let sandbox = Sandbox::new();
        sandbox.random_file("f", 1000, 1);
        sandbox.shell(0, r#"mkfifo pipe && "$0" net example butterfly > n"#);
        let input = ring_file::files::Input::open(&sandbox.path("f")).unwrap();
        // It has opened the file, and waits for the pipe before it reads.
        let mut run = sandbox.command(["net", "run", "n", "pipe", "f", "-o", "sinks"]);
        let run = run.stderr(Stdio::piped()).spawn().unwrap();
        let pipe = fs::File::create(sandbox.path("pipe")).unwrap();
        sandbox.await_files("sinks", 1);
        // Time stamps are coarse.
        std::thread::sleep(std::time::Duration::from_millis(20));
        change(&fs::File::options().write(true).open(sandbox.path("f")).unwrap());
        drop(pipe);
        assert!(expect(4, run.wait_with_output().unwrap()).err.contains("f changed while"));

        let (code, places) = (ring_codec::Parameters::new(2, 1).unwrap(), [sandbox.path("s")]);
        let (never, options) = (ring_file::files::Overwrite::Never, Default::default());
        let refusal =
            ring_file::files::encode_input(input, code, "f".as_ref(), &places, never, &options);
        assert!(refusal.unwrap_err().to_string().contains("f changed while"));
        assert!(sandbox.files("s").is_empty() && sandbox.files("sinks").is_empty());
    }
}

#[test]
fn devices_pipes_and_descriptors_need_no_force() {
    let (sandbox, file) = Sandbox::with_shards(1_000_000);
    sandbox.run(0, "decode s -o /dev/null");
    sandbox.shell(0, r#""$0" net example paper | "$0" net draw - -o /dev/null"#);
    sandbox.shell(0, r#""$0" decode s -o /dev/stdout > one && "$0" decode s -o /dev/fd/3 3> two"#);
    sandbox.shell(0, r#""$0" decode s -o /dev/fd/3 3>&1 >/dev/null | cat > three"#);
    assert!(["one", "two", "three"].iter().all(|name| sandbox.read(name) == file));

    let ran =
        sandbox.shell(4, r#"mkfifo pipe; head -c 1 pipe > /dev/null & "$0" decode s -o pipe"#);
    assert!(ran.err.contains("pipe: Broken pipe"), "{}", ran.err);
}

/// Makes `renameat2` and `linkat` fail as they do on exFAT through FUSE.
#[test]
fn a_file_system_without_hard_links_or_careful_renames() {
    let sandbox = Sandbox::new();
    if common::has_strace() {
        let file = sandbox.random_file("f", 1000, 1);
        let tool = r#"strace -f -o trace -e inject=renameat2:error=EINVAL -e inject=link,linkat:error=EPERM "$0""#;
        sandbox.shell(0, &format!("{tool} encode f -o s && rm s/f.000.ring && {tool} repair s && {tool} decode s -o out"));
        assert!(sandbox.read("out") == file && sandbox.files("s").len() == 14);
        assert!(String::from_utf8_lossy(&sandbox.read("trace")).contains("INJECTED"));
    }
}
