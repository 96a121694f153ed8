//! Threads, and shards large enough for prefetching and streaming stores.

use fastrand::Rng;
use ring_check::{codecs, random_bytes, random_set};
use ring_codec::{Backend, Codec, Lane, Parameters, Plan};

const fn _is_shareable<T: Send + Sync + std::panic::RefUnwindSafe>() {}
const _: () = _is_shareable::<(Codec, Plan)>();

#[test]
fn threads_share_one_codec_and_one_plan() {
    // 20+20 keeps its working memory in the plan, which the threads contend for.
    for (k, r) in [(10, 4), (20, 20)] {
        let codec = Codec::new(k, r).unwrap();
        let plan = codec
            .plan(&(0..k + r).map(|j| j >= r).collect::<Vec<_>>(), &vec![true; k + r])
            .unwrap();
        let work = |seed| {
            let whole = random_set(&codec.parameters(), &mut Rng::with_seed(seed), 3000);
            for _ in 0..30 {
                let mut shards = whole.clone();
                shards[k..].iter_mut().for_each(|shard| shard.fill(0xFF));
                codec.encode(&whole[..k], &mut shards[k..]).unwrap();
                shards[..r].iter_mut().for_each(|shard| shard.fill(0xFF));
                plan.reconstruct(&mut shards).unwrap();
                assert_eq!(shards, whole);
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|seed| _ = scope.spawn(move || work(seed))));
    }
}

/// Shards that repeat some whole blocks and then end oddly, so that the reference need only code
/// a little. The period is no power of two, which would hide wrong offsets.
fn periodic_set(code: &Parameters, rng: &mut Rng, at_least: usize) -> Vec<Vec<u8>> {
    let period = 7 * code.layout().block_bytes() * 64usize.div_ceil(code.layout().packet_bytes());
    let short = random_set(code, rng, period + code.layout().block_bytes() - 1);
    short
        .iter()
        .map(|shard| {
            [&shard[..period].repeat(at_least.div_ceil(period)), &shard[period..]].concat()
        })
        .collect()
}

fn assert_codes(codec: &Codec, whole: &[Vec<u8>], offset: usize, rng: &mut Rng) {
    let (k, n, len) = (codec.data_shards(), codec.total_shards(), whole[0].len());
    let mut memory = vec![vec![0; len + 128]; n];
    let place = |memory: &Vec<u8>| memory.as_ptr().align_offset(64) + offset;
    let starts: Vec<_> = memory.iter().map(place).collect();
    let mut shards: Vec<_> =
        memory.iter_mut().zip(starts).map(|(memory, at)| &mut memory[at..at + len]).collect();
    shards.iter_mut().zip(whole).for_each(|(shard, bytes)| shard.copy_from_slice(bytes));
    for lost in [k..n, 1..2, 0..n - k] {
        shards[lost.clone()].iter_mut().for_each(|shard| shard.fill(0xFF));
        codec
            .reconstruct(&mut shards, &(0..n).map(|j| !lost.contains(&j)).collect::<Vec<_>>())
            .unwrap();
        assert!(
            shards == whole,
            "{} on {:?} at offset {offset}",
            codec.backend(),
            codec.parameters()
        );
    }
    let (new, (data, parity)) = (random_bytes(rng, len), shards.split_at_mut(k));
    codec.update(1, data[1], &new, parity).unwrap();
    data[1].copy_from_slice(&new);
    assert!(codec.verify(&shards).unwrap());
}

#[test]
#[cfg_attr(debug_assertions, ignore = "takes a minute unoptimised")]
fn shards_beyond_the_caches() {
    let rng = &mut Rng::with_seed(11);
    for (k, r, lane) in [
        (4, 2, Lane::U8),
        (12, 4, Lane::U64),
        (16, 4, Lane::U32),
        (3, 5, Lane::U16),
        (10, 4, Lane::U8),
    ] {
        let code = Codec::builder(k, r).lane(lane).build().unwrap().parameters();
        let whole = periodic_set(&code, rng, (49 << 20) / (k + 1));
        for codec in codecs(code).filter(|codec| codec.backend() != Backend::Scalar) {
            [0, 16, 33].into_iter().for_each(|offset| assert_codes(&codec, &whole, offset, rng));
        }
    }
}

#[test]
#[cfg(feature = "rayon")]
fn rayon_gives_the_same_bytes() {
    let rng = &mut Rng::with_seed(12);
    for (k, r, packet) in [(10, 4, 64), (4, 2, 1), (6, 3, 40), (3, 5, 100)] {
        let code = Codec::builder(k, r).packet_bytes(packet).build().unwrap().parameters();
        let whole = periodic_set(&code, rng, 1 << 20);
        assert_codes(
            &ring_codec::Builder::from(code).parallel(true).build().unwrap(),
            &whole,
            3,
            rng,
        );
    }
}

#[test]
#[ignore = "needs 17 GiB of memory"]
#[cfg(target_pointer_width = "64")]
fn shards_over_4_gib() {
    let codec = Codec::new(2, 2).unwrap();
    let period = 7 * codec.block_bytes();
    let (repeats, short) = (
        (4 << 30) / period + 9,
        random_set(&codec.parameters(), &mut Rng::with_seed(13), period + 101),
    );
    let grow = |shard: &Vec<u8>| {
        let mut long = Vec::with_capacity(repeats * period + 101);
        (0..repeats).for_each(|_| long.extend_from_slice(&shard[..period]));
        long.extend_from_slice(&shard[period..]);
        long
    };
    let mut shards: Vec<_> = short.iter().map(grow).collect();
    for lost in [2..4, 0..2, 1..2] {
        shards[lost.clone()].iter_mut().for_each(|shard| shard.fill(0xFF));
        codec.reconstruct(&mut shards, &[0, 1, 2, 3].map(|j| !lost.contains(&j))).unwrap();
        for (long, short) in shards.iter().zip(&short) {
            let (body, end) = long.split_at(repeats * period);
            assert!(
                body.chunks(period).all(|piece| *piece == short[..period])
                    && *end == short[period..]
            );
        }
    }
}
