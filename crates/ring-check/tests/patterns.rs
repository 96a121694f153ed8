//! Loss patterns, exhaustively where that is possible.

use fastrand::Rng;
use ring_check::{assert_rebuilds, codecs, random_bytes, random_set};
use ring_codec::{Backend, Codec};
use ring_core::{Parameters, reference};

fn flags(mask: u32, n: usize) -> Vec<bool> {
    (0..n).map(|j| mask >> j & 1 == 1).collect()
}

#[test]
fn every_pattern_of_the_small_codes() {
    let rng = &mut Rng::with_seed(3);
    for (k, r, count) in
        [(4, 2, 22), (6, 3, 130), (6, 4, 386), (10, 4, 1471), (3, 5, 219), (5, 6, 1486)]
    {
        let code = Parameters::new(k, r).unwrap();
        let masks = (0..1u32 << (k + r)).filter(|mask| mask.count_ones() as usize >= k);
        let patterns: Vec<_> = masks.map(|mask| flags(mask, k + r)).collect();
        assert_eq!(patterns.len(), count);
        let short = random_set(&code, rng, 3 * code.layout().column_bytes() - 1);
        let long = random_set(&code, rng, 4 * code.layout().block_bytes() - 1);
        for present in &patterns {
            let left: Vec<_> =
                short.iter().zip(present).map(|(shard, is)| is.then_some(shard)).collect();
            assert_eq!(reference::reconstruct(&code, &left).unwrap(), short);
        }
        for codec in codecs(code) {
            let whole = if codec.backend() == Backend::Scalar { &short } else { &long };
            patterns.iter().for_each(|present| assert_rebuilds(&codec, whole, present));
        }
    }
}

#[test]
fn sampled_patterns_of_the_large_codes() {
    let rng = &mut Rng::with_seed(4);
    for (k, r, samples) in
        [(17, 3, 100), (20, 20, 20), (200, 56, 3), (252, 4, 12), (1, 255, 1), (255, 1, 3)]
    {
        let code = Parameters::new(k, r).unwrap();
        let short = random_set(&code, rng, code.layout().column_bytes() + 19);
        let len = if r > 56 { 600 } else { code.layout().block_bytes() + 600 };
        let mut long: Vec<_> = (0..k + r).map(|_| random_bytes(rng, len)).collect();
        let (data, parity) = long.split_at_mut(k);
        Codec::new(k, r).unwrap().encode(data, parity).unwrap();
        for sample in 0..samples {
            let losses = if sample % 3 == 2 { rng.usize(1..=r) } else { r };
            let mut present: Vec<bool> = (0..k + r).map(|j| j >= losses).collect();
            rng.shuffle(&mut present);
            for codec in codecs(code) {
                assert_rebuilds(&codec, &short, &present);
                if codec.backend() != Backend::Scalar {
                    assert_rebuilds(&codec, &long, &present);
                }
            }
        }
    }
}

#[test]
fn every_wanted_subset_against_every_missing_subset() {
    let code = Parameters::new(4, 3).unwrap();
    let whole = random_set(&code, &mut Rng::with_seed(6), 256 + 11);
    for codec in codecs(code) {
        for (present, wanted) in (0..1 << 14).map(|mask| (flags(mask, 7), flags(mask >> 7, 7))) {
            let count = present.iter().filter(|&&is| is).count();
            if count < 4 {
                let error = ring_codec::Error::TooFewShards { needed: 4, present: count };
                assert_eq!(codec.shards_to_read(&present, &wanted), Err(error));
                continue;
            }
            let reads = codec.shards_to_read(&present, &wanted).unwrap();
            let plan = codec.plan(&present, &wanted).unwrap();
            let rebuilt = |j: usize| wanted[j] && !present[j];
            assert_eq!(reads.len(), if (0..7).any(rebuilt) { 4 } else { 0 });
            assert!(reads == plan.reads() && reads.iter().all(|&j| present[j]));

            let kept = |j: usize| {
                if reads.contains(&j) || rebuilt(j) { whole[j].clone() } else { Vec::new() }
            };
            let expected: Vec<_> = (0..7).map(kept).collect();
            let mut shards = expected.clone();
            plan.writes().iter().for_each(|&j| shards[j].fill(0xFF));
            plan.reconstruct(&mut shards).unwrap();
            assert_eq!(shards, expected);
        }
    }
}

#[test]
fn many_parities_can_rebuild_from_just_k_shards() {
    let code = Parameters::new(5, 6).unwrap();
    let whole = random_set(&code, &mut Rng::with_seed(7), 777);
    let (codec, wanted) = (Codec::new(5, 6).unwrap(), flags(0b100, 11));
    let reads = codec.shards_to_read(&flags(!0b101, 11), &wanted).unwrap();
    assert_eq!(reads, [1, 3, 4, 5, 6]);
    let plan =
        codec.plan(&(0..11).map(|j| reads.contains(&j)).collect::<Vec<_>>(), &wanted).unwrap();
    let mut rebuilt = [vec![0xFF; 777]];
    plan.rebuild(&reads.iter().map(|&j| &whole[j]).collect::<Vec<_>>(), &mut rebuilt).unwrap();
    assert_eq!(rebuilt[0], whole[2]);
}
