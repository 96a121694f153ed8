//! The shard commands, end to end.

mod common;

use std::fs;

use common::Sandbox;
use fastrand::Rng;
use serde_json::json;

/// The stored size of a full segment at 10+4, with its checksum.
const SEGMENT: usize = 65_280 + 8;

#[test]
fn any_four_shards_can_go() {
    let (sandbox, mut rng) = (Sandbox::new(), Rng::with_seed(1));
    for len in [0, 1, 9, 652_800, 1_500_001] {
        let file = sandbox.random_file("f", len, 1);
        assert!(sandbox.run(0, "encode f -o s --force").out.contains(" on back end "));
        assert!(sandbox.read(sandbox.shard(13)).len() <= len / 10 + 220);
        let mut order: Vec<usize> = (0..14).collect();
        rng.shuffle(&mut order);
        sandbox.remove_shards(order[..4].iter().copied());
        sandbox.assert_decodes("s", &file);
        sandbox.assert_decodes("s --backend portable --threads 3", &file);
    }
}

#[test]
fn damage_in_every_shard_is_named_and_repaired() {
    let (sandbox, file) = Sandbox::with_shards(3_000_000);
    let whole = sandbox.files("s");
    assert_eq!(sandbox.run(0, "verify s --json").json()["margin"], 4);
    for seed in 0..5 {
        let mut rng = Rng::with_seed(seed);
        for index in 0..14 {
            sandbox.edit_shard(index, |shard| {
                shard[92 + index % 4 * SEGMENT + rng.usize(..SEGMENT)] ^= rng.u8(1..)
            });
        }
        sandbox.edit_shard(0, |shard| shard[..92].fill(0));
        sandbox.edit_shard(1, |shard| shard.truncate(4 * SEGMENT + 500));
        sandbox.edit_shard(2, |shard| shard.push(0));
        sandbox.assert_decodes("s", &file);

        let report = sandbox.run(1, "verify s --json").json();
        assert_eq!((&report["status"], &report["margin"]), (&json!("repairable"), &json!(0)));
        assert_eq!(report["shards"][7]["damaged_stripes"], json!([{ "start": 3, "end": 4 }]));
        let text = sandbox.run(1, "verify s").out.replace(std::path::MAIN_SEPARATOR, "/");
        assert!(text.contains("shard 7 is damaged in 1 stripe (3): s/f.007.ring"), "{text}");
        assert_eq!(
            sandbox.run(0, "repair s --json").json()["written"].as_array().unwrap().len(),
            14
        );
        assert!(sandbox.files("s") == whole);
    }
    assert_eq!(sandbox.run(0, "repair s").out, "intact: nothing to repair\n");
}

#[test]
fn contents_identify_shards() {
    let (sandbox, file) = Sandbox::with_shards(700_000);
    let whole: Vec<_> = sandbox.files("s").into_values().collect();
    sandbox.write(sandbox.shard(0), &whole[1]);
    sandbox.write(sandbox.shard(1), &whole[0]);
    fs::rename(sandbox.shard(2), sandbox.path("s/holiday.jpg")).unwrap();
    sandbox.write(sandbox.shard(3), &whole[4]);
    sandbox.write(sandbox.shard(5), "");
    sandbox.write(sandbox.shard(6), "someone's notes");
    sandbox.remove_shards([7]);
    fs::create_dir(sandbox.shard(7)).unwrap();
    sandbox.edit_shard(8, |shard| {
        shard[..92].fill(0);
        shard.pop();
    });
    sandbox.assert_decodes("s s/holiday.jpg no-such-disk", &file);
    assert_eq!(sandbox.run(1, "verify s --json").json()["missing"], json!([3, 5, 6, 7]));

    sandbox.run(0, "repair s");
    sandbox.run(0, "verify s");
    assert_eq!(sandbox.read(sandbox.shard(6)), b"someone's notes");
    assert!(
        sandbox.read(sandbox.shard(5)) == whole[5] && sandbox.read("s/f.003-1.ring") == whole[3]
    );
}

#[test]
fn sets_never_mix() {
    let (sandbox, old) = Sandbox::with_shards(5000);
    let new = sandbox.random_file("f", 5000, 2);
    sandbox.run(0, "encode f -o t");
    let id = |folder: &str| {
        sandbox.run(0, &format!("info {folder} --json")).json()["sets"][0]["id"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let (old_id, new_id) = (id("s"), id("t"));
    let lists_both = |text: String| {
        assert!(
            text.contains(&old_id) && text.contains(&new_id) && text.contains("--set"),
            "{text}"
        )
    };
    lists_both(sandbox.run(2, "decode s t -o out").err);
    lists_both(sandbox.run(2, "verify s t --set xyz").err);
    sandbox.assert_decodes(&format!("s t --set {}", &new_id[..12]), &new);

    let overwrite = |index: usize| {
        sandbox.write(sandbox.shard(index), sandbox.read(format!("t/f.{index:03}.ring")))
    };
    (0..4).for_each(overwrite);
    lists_both(sandbox.assert_decodes("s", &old).err);
    overwrite(4);
    lists_both(sandbox.run(3, "decode s -o out").err);
    assert!(!sandbox.path("out").exists());
}

#[test]
fn an_unrecoverable_file_is_explained_and_leaves_nothing() {
    let (sandbox, _) = Sandbox::with_shards(2_000_000);
    sandbox.remove_shards([0, 5, 13]);
    for index in [2, 9] {
        sandbox.edit_shard(index, |shard| shard[92 + SEGMENT..][..SEGMENT].fill(0));
    }
    let (before, shards) = (sandbox.files("."), sandbox.files("s"));
    for command in ["decode s -o out", "decode s -o f --force", "repair s", "verify s"] {
        let ran = sandbox.run(3, command);
        assert!(
            (ran.out + &ran.err)
                .contains("bytes 652800..1305600 need 1 more of shards 0, 2, 5, 9, 13")
        );
    }
    assert!(sandbox.files(".") == before && sandbox.files("s") == shards);
    assert_eq!(sandbox.run(3, "repair s --json").json()["status"], "unrecoverable");
}

#[test]
fn nothing_is_overwritten_without_force() {
    let (sandbox, file) = Sandbox::with_shards(1000);
    sandbox.remove_shards(0..3);
    sandbox.write("out", "precious");
    let shards = sandbox.files("s");
    assert!(sandbox.run(2, "encode f -o s").err.contains("--force"));
    assert!(sandbox.run(2, "decode s -o out").err.contains("--force"));
    sandbox.run(2, "decode s -o s/f.005.ring --force");
    assert!(sandbox.read("out") == b"precious" && sandbox.files("s") == shards);
    sandbox.assert_decodes("s --force", &file);
}

#[test]
fn shards_spread_over_disks_and_return_to_a_new_one() {
    let sandbox = Sandbox::new();
    let file = sandbox.random_file("f", 100_000, 1);
    assert_eq!(sandbox.run(0, "encode f -k 4 -r 2 -o a -o b -o c --quiet").out, "");
    let lost = sandbox.files("b");
    assert_eq!(lost.len(), 2);
    fs::remove_dir_all(sandbox.path("b")).unwrap();
    sandbox.assert_decodes("a b c", &file);
    fs::create_dir(sandbox.path("b")).unwrap();
    sandbox.run(0, "repair a b c");
    assert!(sandbox.files("b") == lost);
}

#[test]
fn mistakes_have_their_own_statuses() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "text");
    let cases = [
        (2, "encode f -k 0 -o s", "at least 1 data"),
        (2, "encode f -k 250 -r 7 -o s", "at most 256"),
        (2, "encode f -o s --backend mmx", "unknown back end"),
        (2, "encode f -o s --threads 0", "from 1 up"),
        (2, "encode f -o s --name ../x", "not a plain file name"),
        (2, "encode . -o s", "is a directory"),
        (2, "decode - -o out", "standard input"),
        (4, "encode absent -o s", "cannot open absent"),
        (4, "encode f -o f/s", "f/s"),
        (4, "decode absent -o out", "absent: unreadable"),
        (3, "info f", "f: not a shard"),
    ];
    for (status, line, cause) in cases {
        let message = sandbox.run(status, line).err;
        assert!(message.contains(cause), "{line}: {message}");
    }
    assert_eq!(fs::read_dir(sandbox.path(".")).unwrap().count(), 1);
}

#[test]
fn help_completions_and_the_manual() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run(0, "repair --help").out.contains("Examples:"));
    assert!(sandbox.run(0, "completions bash").out.contains("--force"));
    assert!(sandbox.run(0, "man").out.contains(".TH ringcodec"));
    assert!(sandbox.run(0, "man net run").out.contains("\\-\\-seed"));
}

#[test]
fn format_2_is_written_only_where_it_differs_and_repair_keeps_it() {
    let sandbox = Sandbox::new();
    let file = sandbox.random_file("f", 100_000, 1);
    for (options, format) in
        [("-k 6 -r 5", 2), ("-k 6 -r 5 --format 1", 1), ("-r 4 --format 2", 1), ("-k 18 -r 17", 1)]
    {
        sandbox.run(0, &format!("encode f -o s --force {options}"));
        let whole = sandbox.files("s");
        assert_eq!(sandbox.read(sandbox.shard(0))[8], format);
        assert_eq!(sandbox.run(0, "verify s --json").json()["set"]["format"], format);
        sandbox.remove_shards([0, 2, 5, 7]);
        sandbox.assert_decodes("s", &file);
        sandbox.run(0, "repair s");
        assert!(sandbox.files("s") == whole);
    }
    assert!(sandbox.run(2, "encode f -o t --format 3").err.contains("format 3 is unknown"));
}
