//! Sets with too few good segments in their places.

mod common;

use common::Sandbox;
use serde_json::json;

const SEGMENT: usize = 65_280;
const STRIPE: usize = 10 * SEGMENT;

/// The offset in a shard of a byte of a stripe's segment.
fn at(stripe: usize, byte: usize) -> usize {
    92 + stripe * (SEGMENT + 8) + byte
}

/// After `harm`, these sources must give back the file, and then every shard.
#[track_caller]
fn assert_recovers(len: usize, sources: &str, harm: impl FnOnce(&Sandbox)) -> serde_json::Value {
    let (sandbox, file) = Sandbox::with_shards(len);
    let whole = sandbox.files("s");
    harm(&sandbox);
    let original = sandbox.read("f");
    sandbox.assert_decodes(sources, &file);
    let report = sandbox.run(1, &format!("verify --json {sources}")).json();
    sandbox.run(0, &format!("repair {sources}"));
    assert!(sandbox.files("s") == whole && sandbox.read("f") == original);
    report
}

fn edit_original(sandbox: &Sandbox, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = sandbox.read("f");
    edit(&mut bytes);
    sandbox.write("f", bytes);
}

#[test]
fn a_shift_costs_only_the_segments_that_it_hurts() {
    let report = assert_recovers(9 * STRIPE, "s", |sandbox| {
        for index in 0..14 {
            let (start, len) = (at(index / 2, 100), [1, 700, SEGMENT - 200][index % 3]);
            sandbox.edit_shard(index, |bytes| match index % 2 {
                0 => drop(bytes.drain(start..start + len)),
                _ => drop(bytes.splice(start..start, vec![7; len])),
            });
        }
    });
    assert_eq!((&report["margin"], &report["rescued_stripes"]), (&json!(2), &json!(0)));
    assert_eq!(report["shards"][13]["damaged_stripes"], json!([{ "start": 6, "end": 7 }]));
}

#[test]
fn shifts_that_cancel_are_found_in_parity_that_was_not_being_read() {
    assert_recovers(8 * STRIPE, "s", |sandbox| {
        for index in 10..14 {
            sandbox.edit_shard(index, |bytes| {
                bytes.drain(at(6, 9)..at(6, 309));
                bytes.splice(at(1, 9)..at(1, 9), [1; 300]);
            });
            sandbox.edit_shard(index - 10, |bytes| bytes[at(3, 0)..at(3, SEGMENT)].fill(0));
        }
    });
}

#[test]
fn metadata_is_found_when_both_copies_have_moved() {
    for padding in [vec![0; 3 << 20], b"not just one byte".repeat(500)] {
        assert_recovers(2 * STRIPE + 5, "s", |sandbox| {
            for index in 0..14 {
                sandbox.edit_shard(index, |bytes| {
                    bytes.insert(20, b'x');
                    bytes.extend(&padding);
                });
            }
        });
    }
    assert_recovers(3 * STRIPE, "s", |sandbox| {
        for index in 0..14 {
            sandbox.edit_shard(index, |bytes| {
                bytes.splice(..0, [9; 513]);
                bytes.pop();
            });
        }
    });
}

#[test]
fn an_archive_that_holds_a_shard_is_used_but_not_replaced() {
    let (sandbox, file) = Sandbox::with_shards(5000);
    let archive = [&b"other contents"[..], &sandbox.read(sandbox.shard(4)), b"and more"].concat();
    sandbox.write("s/archive", &archive);
    sandbox.remove_shards(0..5);
    sandbox.assert_decodes("s", &file);
    sandbox.run(0, "repair s");
    sandbox.run(0, "verify s");
    assert!(sandbox.read("s/archive") == archive);
}

#[test]
fn flipped_bits_are_mended_while_any_parity_is_spare() {
    for gone in 0..4 {
        let report = assert_recovers(STRIPE + 999, "s", |sandbox| {
            sandbox.remove_shards([1, 12, 6].into_iter().take(gone));
            for (n, index) in [0, 2, 3, 9, 11].into_iter().enumerate() {
                sandbox.edit_shard(index, |bytes| {
                    (0..3).for_each(|m| bytes[at(0, 1000 + 10_001 * n + 1300 * m)] ^= 1 << n);
                });
            }
        });
        assert_eq!((&report["margin"], &report["rescued_stripes"]), (&json!(0), &json!(1)));
    }
}

#[test]
fn flipped_bits_are_mended_in_a_first_segment_that_has_moved() {
    for len in [5000, 2 * STRIPE] {
        assert_recovers(len, "s", |sandbox| {
            for index in 0..14 {
                sandbox.edit_shard(index, |bytes| {
                    bytes[at(0, 31 * index + 1)] ^= 1;
                    bytes.insert([0, 50][index % 2], b'x');
                });
            }
        });
    }
}

#[test]
fn rot_in_every_shard_is_mended() {
    let mut rng = fastrand::Rng::with_seed(5);
    assert_recovers(2 * STRIPE, "s", |sandbox| {
        for index in 0..14 {
            sandbox.edit_shard(index, |bytes| {
                (0..30).for_each(|_| bytes[rng.usize(92..at(2, 0))] ^= 1 << rng.u8(..8));
                bytes[at(1, 4096 * index)..][..4096].fill(0);
            });
        }
    });
}

#[test]
fn checksums_decide_what_parity_cannot() {
    // Five flips in one column.
    assert_recovers(STRIPE, "s", |sandbox| {
        (0..5).for_each(|index| sandbox.edit_shard(index, |bytes| bytes[at(0, 777)] ^= 16));
    });
    // One spare shard, and two with a sector of noise each.
    assert_recovers(STRIPE, "s", |sandbox| {
        sandbox.remove_shards([0, 5, 13]);
        for index in [2, 7] {
            let noise = |bytes: &mut Vec<u8>| {
                fastrand::Rng::with_seed(1).fill(&mut bytes[8192 * index..][..4096])
            };
            sandbox.edit_shard(index, noise);
        }
    });
}

#[test]
fn the_digest_decides_when_only_checksums_are_destroyed() {
    assert_recovers(2 * STRIPE, "s", |sandbox| {
        (0..14).for_each(|index| {
            sandbox.edit_shard(index, |bytes| bytes[at(0, SEGMENT)..][..8].fill(b'X'))
        });
    });
    // Zeros agree with their parity too, but must never be written.
    let (sandbox, _) = Sandbox::with_shards(2 * STRIPE);
    (0..14).for_each(|index| sandbox.edit_shard(index, |bytes| bytes[at(0, 0)..at(1, 0)].fill(0)));
    let ran = sandbox.run(3, "decode s -o -");
    assert!(ran.out.is_empty() && ran.err.contains("bytes 0..652800"), "{}", ran.err);
}

#[test]
fn a_damaged_original_stands_in_for_data_shards() {
    type Edit = fn(&mut Vec<u8>);
    let edits: [Edit; 5] = [
        |_| {},
        |file| (0..30).for_each(|n| file[n * 60_001] ^= 1),
        |file| file[700_000..900_000].fill(0),
        |file| file.truncate(file.len() - 50_000),
        |file| file.insert(900_000, 1),
    ];
    for (edit, gone) in edits.into_iter().flat_map(|edit| [(edit, 0..5), (edit, 0..10)]) {
        let report = assert_recovers(3 * STRIPE + 300_001, "s f", |sandbox| {
            sandbox.remove_shards(gone);
            edit_original(sandbox, edit);
            sandbox.run(3, "decode s -o out");
        });
        assert_eq!((&report["originals"], &report["ignored"]), (&json!(["f"]), &json!([])));
    }
    // No parity is left, so only the digest can vouch for the original.
    assert_recovers(2 * STRIPE, "s f", |sandbox| {
        sandbox.remove_shards(3..14);
        edit_original(sandbox, |file| file[..100_000].fill(1));
    });
}

#[test]
fn the_digest_picks_the_good_segments_of_an_original() {
    // One parity shard is left, and it cannot say which segment is wrong.
    type Edit = fn(&mut Vec<u8>);
    let edits: [Edit; 3] = [
        |file| [7, 13, 29].into_iter().for_each(|n| file[n * SEGMENT + 5] ^= 0xff),
        |file| fastrand::Rng::with_seed(2).fill(&mut file[16 * SEGMENT..17 * SEGMENT]),
        |file| file.insert(14 * SEGMENT + 9, 1),
    ];
    for (edit, kept) in edits.into_iter().zip([10, 12, 13]) {
        assert_recovers(3 * STRIPE, "s f", |sandbox| {
            sandbox.remove_shards((0..14).filter(|&index| index != kept));
            edit_original(sandbox, edit);
        });
    }
}

#[test]
fn an_original_may_have_a_wrong_segment_for_each_parity_shard() {
    // The last bytes of these segments are not in whole columns.
    let (len, mut rng) = (1009, fastrand::Rng::with_seed(3));
    for wrong in [&[1, 4, 6, 9][..], &[3, 5, 8], &[6, 7, 8, 9]] {
        assert_recovers(10 * len, "s f", |sandbox| {
            sandbox.remove_shards(0..10);
            for index in wrong {
                edit_original(sandbox, |file| rng.fill(&mut file[index * len..][..len]));
            }
        });
    }
}

#[test]
fn a_wrong_original_gives_no_wrong_byte() {
    let (sandbox, _) = Sandbox::with_shards(2 * STRIPE);
    sandbox.random_file("other", 2 * STRIPE, 9);
    for gone in [0..5, 10..14] {
        sandbox.remove_shards(gone);
        assert!(sandbox.run(3, "decode s other -o -").out.is_empty());
        sandbox.run(3, "repair s other");
    }
}

#[test]
fn salvage_writes_what_survives_and_lists_the_rest() {
    let (sandbox, mut file) = Sandbox::with_shards(5 * STRIPE);
    sandbox.run(0, "decode s --salvage -o whole");
    assert!(sandbox.read("whole") == file);
    for index in [0, 1, 2, 7, 12] {
        // Bytes are dropped too, and more later, so the stripes between have to be searched for.
        sandbox.edit_shard(index, |bytes| {
            bytes.drain(at(4, 5)..at(4, 50));
            bytes.drain(at(1, 4000)..at(1, 4100 + index));
        });
    }
    assert!(
        sandbox.run(3, "decode s -o out").err.contains("--salvage")
            && !sandbox.path("out").exists()
    );
    let ran = sandbox.run(3, "decode s --salvage -o out");
    for (stripe, segments) in [1, 4].into_iter().flat_map(|stripe| [(stripe, 0..3), (stripe, 7..8)])
    {
        let lost =
            stripe * STRIPE + segments.start * SEGMENT..stripe * STRIPE + segments.end * SEGMENT;
        assert!(ran.err.contains(&format!("bytes {lost:?}")), "{}", ran.err);
        file[lost].fill(0);
    }
    assert!(sandbox.read("out") == file);
    let piped = sandbox.command("decode s --salvage -o -".split(' ')).output().unwrap();
    assert!(piped.stdout == file && piped.status.code() == Some(3));
}

#[test]
fn salvage_keeps_the_length_and_spares_the_original() {
    let (sandbox, mut file) = Sandbox::with_shards(9 * STRIPE);
    (0..14).for_each(|index| sandbox.edit_shard(index, |bytes| bytes.truncate(at(1, 10))));
    sandbox.run(3, "decode s --salvage -o out");
    file[STRIPE..].fill(0);
    assert!(sandbox.read("out") == file);

    edit_original(&sandbox, |file| file[2 * STRIPE] ^= 1);
    let original = sandbox.read("f");
    sandbox.run(2, "decode s f --salvage -o f --force");
    assert!(sandbox.read("f") == original);
}

#[test]
fn verify_checks_and_names_an_original() {
    let (sandbox, _) = Sandbox::with_shards(100_000);
    sandbox.write("other", "something else");
    for all in ["", " --all"] {
        let states = |status| {
            sandbox.run(status, &format!("verify --json s f other{all}")).json()["copies"].clone()
        };
        let expected = |state| json!([{ "path": "f", "state": state }, { "path": "other", "state": "different" }]);
        assert_eq!(states(0), expected("intact"));
        edit_original(&sandbox, |bytes| bytes[5000] ^= 1);
        assert_eq!(states(1), expected("damaged"));
        assert!(
            sandbox
                .run(1, &format!("verify -q s f{all}"))
                .out
                .contains("f differs from the original")
        );
        edit_original(&sandbox, |bytes| bytes[5000] ^= 1);
    }
    sandbox.write("f", "");
    sandbox.run(1, "verify s f");
    sandbox.remove_shards(0..5);
    let advice = sandbox.run(3, "decode s other -o out").err;
    assert!(advice.contains("other cannot make up") && !advice.contains("Name a copy"), "{advice}");
}

#[test]
fn shards_of_nothing_but_padding_are_not_needed() {
    for len in [0, 3, 11] {
        let (sandbox, file) = Sandbox::with_shards(len);
        let whole = sandbox.files("s");
        sandbox.remove_shards(len.clamp(1, 6)..14);
        sandbox.assert_decodes("s", &file);
        sandbox.run(0, "repair s");
        assert!(sandbox.files("s") == whole);
    }
}
