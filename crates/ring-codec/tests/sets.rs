//! The calls on whole sets, and reusable plans, against the basic calls.

use ring_codec::{Codec, Error, KernelError};

fn encoded(k: usize, r: usize, len: usize) -> (Codec, Vec<Vec<u8>>) {
    let codec = Codec::new(k, r).unwrap();
    let mut shards: Vec<Vec<u8>> =
        (0..k + r).map(|j| (0..len).map(|at| (at * at / 3 + 7 * j) as u8).collect()).collect();
    let (data, parity) = shards.split_at_mut(k);
    codec.encode(data, parity).unwrap();
    (codec, shards)
}

const CODES: [(usize, usize, usize); 4] = [(4, 2, 0), (4, 2, 301), (10, 4, 1407), (3, 6, 700)];

#[test]
fn one_slice_is_encoded_like_two() {
    for (k, r, len) in CODES {
        let (codec, whole) = encoded(k, r, len);
        let mut shards = whole.clone();
        shards[k..].iter_mut().for_each(|shard| shard.fill(1));
        codec.encode_shards(&mut shards).unwrap();
        assert_eq!(shards, whole);
        assert_eq!(
            codec.encode_shards(&mut shards[1..]),
            Err(Error::ShardCount { expected: k + r, actual: k + r - 1 })
        );
    }
}

#[test]
fn data_alone_is_rebuilt_without_room_for_the_parity() {
    for (k, r, len) in CODES {
        let (codec, whole) = encoded(k, r, len);
        let (mut shards, present) =
            (whole.clone(), Vec::from_iter((0..k + r).map(|j| j != 1 && j != k)));
        (shards[1], shards[k]) = (vec![9; len], Vec::new());
        codec.reconstruct_data(&mut shards, &present).unwrap();
        assert!(shards[..k] == whole[..k] && shards[k].is_empty());
    }
}

#[test]
fn options_are_filled_or_else_left_as_they_were() {
    for (k, r, len) in CODES {
        let (codec, whole) = encoded(k, r, len);
        let whole: Vec<_> = whole.into_iter().map(Some).collect();
        let mut shards = whole.clone();
        (shards[0], shards[k]) = (None, None);
        let mut uneven = shards.clone();
        codec.restore_data(&mut shards).unwrap();
        assert!(shards[..k] == whole[..k] && shards[k].is_none());
        codec.restore(&mut shards).unwrap();
        assert_eq!(shards, whole);

        uneven[2] = Some(vec![0; len + 1]);
        assert_eq!(
            codec.restore(&mut uneven),
            Err(Error::ShardLength { index: 2, expected: len, actual: len + 1 })
        );
        assert!(uneven[0].is_none());
        shards[..=r].fill(None);
        assert_eq!(
            codec.restore(&mut shards),
            Err(Error::TooFewShards { needed: k, present: k - 1 })
        );
        assert!(shards[0].is_none());
    }
}

#[test]
fn allocated_shards_and_their_clones_are_aligned() {
    let codec = Codec::new(4, 2).unwrap();
    for len in [0, 1, 100, 5000] {
        let shards = codec.allocate(len).unwrap();
        assert_eq!(shards.len(), 6);
        for shard in shards.iter().chain(&shards.clone()) {
            assert_eq!((shard.as_ptr().addr() % 64, &shard[..]), (0, &vec![0; len][..]));
        }
    }
    assert_eq!(codec.allocate(usize::MAX), Err(KernelError::Memory { bytes: usize::MAX }.into()));
}

#[test]
fn the_best_length_is_whole_blocks_or_for_short_shards_whole_columns() {
    let best = [0, 1, 319, 320, 640, 641, 65536, usize::MAX]
        .map(|len| Codec::new(10, 4).unwrap().best_shard_bytes(len));
    assert_eq!(best, [0, 10, 320, 640, 640, 1280, 65920, usize::MAX]);
}

#[test]
fn a_cloned_plan_outlives_its_original() {
    let (codec, whole) = encoded(20, 20, 3000);
    let present: Vec<bool> = (0..40).map(|j| j % 3 > 0).collect();
    let plan = codec.plan(&present, &[true; 40]).unwrap();
    let clone = plan.clone();
    assert_eq!(
        (clone.reads(), clone.writes(), clone.describe()),
        (plan.reads(), plan.writes(), plan.describe())
    );
    drop(plan);
    let mut shards = whole.clone();
    shards.iter_mut().step_by(3).for_each(|shard| shard.fill(0));
    clone.reconstruct(&mut shards).unwrap();
    assert_eq!(shards, whole);
}

#[test]
fn an_update_plan_changes_adds_and_refuses_as_the_codec_does() {
    for (k, r, len) in CODES {
        let (codec, mut whole) = encoded(k, r, len);
        let (plan, zeros) = (codec.plan_update(2).unwrap().clone(), vec![0; len]);
        let old = std::mem::replace(&mut whole[2], zeros.clone());
        plan.update(&old, &zeros, &mut whole[k..]).unwrap();
        assert!(codec.verify(&whole).unwrap());
        plan.add_shard(&old, &mut whole[k..]).unwrap();
        whole[2] = old.clone();
        assert!(codec.verify(&whole).unwrap());

        let start = len / codec.block_bytes() * codec.block_bytes();
        whole[2][start..].fill(5);
        let (data, parity) = whole.split_at_mut(k);
        plan.update_range(start, &old[start..], &data[2][start..], parity).unwrap();
        assert!(matches!(plan.update_range(1, &[0], &[1], parity), Err(Error::Range { .. })));
        assert!(codec.verify(&whole).unwrap());
        assert_eq!(codec.plan_update(k).err(), Some(Error::ShardIndex { index: k, count: k }));
    }
}
