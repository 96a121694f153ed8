//! The hot calls allocate nothing, and nothing accumulates.
#![allow(unsafe_code, reason = "a global allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use fastrand::Rng;
use ring_check::rlnc::reseal;
use ring_check::{codecs, random_bytes, random_set};
use ring_codec::{Backend, Codec, Lane};
use ring_net::rlnc::{Decoder, Encoder, Error, Format, Options, Recoder};

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
    static LIVE_BYTES: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes unchanged to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        LIVE_BYTES.set(LIVE_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's duty is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's duty is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn encoding_and_plans_allocate_nothing() {
    let rng = &mut Rng::with_seed(8);
    for (k, r, packet) in [
        (4, 2, 64),
        (4, 2, 1),
        (10, 4, 64),
        (10, 4, 200),
        (8, 8, 64),
        (15, 8, 64),
        (20, 20, 64),
        (252, 4, 64),
    ] {
        let code =
            Codec::builder(k, r).lane(Lane::U8).packet_bytes(packet).build().unwrap().parameters();
        let whole = random_set(&code, rng, 3001);
        // At 10+4 this pattern takes the general product.
        let present: Vec<bool> = (0..k + r).map(|j| j >= r - 1 && j != k + 1).collect();
        for codec in codecs(code).filter(|codec| codec.backend() != Backend::Scalar) {
            let before_planning = CALLS.get();
            let (plan, mut shards) =
                (codec.plan(&present, &vec![true; k + r]).unwrap(), whole.clone());
            let update = codec.plan_update(0).unwrap();
            let before = CALLS.get();
            assert!(before > before_planning);

            let (data, parity) = shards.split_at_mut(k);
            parity.iter_mut().for_each(|shard| shard.fill(0xFF));
            codec.encode(data, parity).unwrap();
            update.update(&data[0], &data[1], parity).unwrap();
            update.update(&data[1], &data[0], parity).unwrap();
            plan.writes().iter().for_each(|&j| shards[j].fill(0xFF));
            plan.reconstruct(&mut shards).unwrap();
            assert_eq!(CALLS.get(), before, "{} on {k}+{r}", codec.backend());
            assert_eq!(shards, whole);
        }
    }
}

#[test]
fn a_call_that_was_seen_lately_allocates_only_its_result() {
    let rng = &mut Rng::with_seed(7);
    for (k, r) in [(4, 2), (10, 4), (8, 8), (20, 20), (100, 3)] {
        let present: Vec<bool> = (0..k + r).map(|j| j >= r - 1 && j != k + 1).collect();
        for codec in codecs(Codec::new(k, r).unwrap().parameters())
            .filter(|it| it.backend() != Backend::Scalar)
        {
            // The first round plans. The others have other lengths, and use a clone.
            for (round, len) in [70_000, 90, 14_000, 50_000].into_iter().enumerate() {
                let (bytes, codec) = (random_bytes(rng, len), codec.clone());
                let mut shards = codec.split(&bytes).unwrap();
                let (old, new) = (shards[1].clone(), shards[0].clone());
                let some = |(shard, &is): (&Vec<u8>, &bool)| is.then(|| shard.clone());
                let mut left: Vec<_> = shards.iter().zip(&present).map(some).collect();
                let before = CALLS.get();
                codec.reconstruct(&mut shards, &present).unwrap();
                codec.reconstruct_data(&mut shards, &present).unwrap();
                assert!(
                    codec.verify(&shards).unwrap() && codec.locate(&shards).unwrap().is_empty()
                );
                assert!(codec.correct(&mut shards).unwrap().is_empty());
                codec.update(1, &old, &new, &mut shards[k..]).unwrap();
                codec.update_range(1, 0, &new, &old, &mut shards[k..]).unwrap();
                codec.add_shard(0, &new, &mut shards[k..]).unwrap();
                assert!(codec.join(&left).unwrap() == bytes);
                codec.restore(&mut left).unwrap();
                let results = 1 + r;
                assert!(
                    round == 0 || CALLS.get() == before + results,
                    "{k}+{r} on {}",
                    codec.backend()
                );
            }
        }
    }
}

#[test]
fn every_pattern_of_ten_and_four_is_kept() {
    let patterns = (0u32..1 << 14).filter(|lost| lost.count_ones() <= 4);
    for backend in Backend::available().filter(|&backend| backend != Backend::Scalar) {
        let (codec, mut shards) =
            (Codec::builder(10, 4).backend(backend).build().unwrap(), [[0; 23]; 14]);
        let mut calls = || {
            let before = CALLS.get();
            for lost in patterns.clone() {
                let present: [bool; 14] = std::array::from_fn(|j| lost >> j & 1 == 0);
                codec.reconstruct_data(&mut shards, &present).unwrap();
            }
            CALLS.get() - before
        };
        assert!(calls() > 0);
        assert_eq!(calls(), 0, "{backend}");
    }
}

#[test]
fn kept_plans_stay_within_their_limit_and_go_with_the_codec() {
    let pairs = |below: usize| (0..below).flat_map(|b| (0..b).map(move |a| (a, b)));
    let patterns = pairs(45).flat_map(|(c, d)| pairs(c).map(move |(a, b)| [a, b, c, d]));
    for limit in [0, 20 << 10, 1 << 20] {
        let whole =
            random_set(&Codec::new(41, 4).unwrap().parameters(), &mut Rng::with_seed(9), 41);
        let (mut shards, at_first) = (whole.clone(), LIVE_BYTES.get());
        let codec = Codec::builder(41, 4).plan_bytes(limit).build().unwrap();
        // Its first call may reserve the one area of spare scratch.
        codec.reconstruct(&mut shards, &std::array::from_fn::<_, 45, _>(|j| j > 3)).unwrap();
        let (before, mut most) = (LIVE_BYTES.get(), 0);
        for lost in patterns.clone().take(1500) {
            let present: [bool; 45] = std::array::from_fn(|j| !lost.contains(&j));
            lost.iter().for_each(|&j| shards[j].fill(0xFF));
            codec.reconstruct(&mut shards, &present).unwrap();
            assert!(shards == whole, "{lost:?}");
            most = most.max(LIVE_BYTES.get() - before);
        }
        assert!((limit as isize / 8..=limit as isize).contains(&most), "{most} of {limit}");
        drop(codec);
        assert_eq!(LIVE_BYTES.get(), at_first);
    }
}

#[test]
fn receivers_stay_small_whatever_headers_claim() {
    let options = Options::default();
    let (mut sink, mut relay) =
        (Decoder::new(1, options).unwrap(), Recoder::new(1, options).unwrap());
    let before = LIVE_BYTES.get();
    for generation in 0..2000 {
        // The last of 128 pieces of 64 KiB, in a message of 2⁵⁴ bytes.
        let header = [b'R', b'N', 2, 128, 0x80 | generation as u8, 1 + (generation >> 7) as u8];
        let mut packet = [&header[..], &[0x80; 7], &[0x20, 127], &[0; 65_536 + 8]].concat();
        reseal(&mut packet, 1);
        assert_eq!(
            matches!(sink.receive(&packet), Err(Error::TooManyOpen { .. })),
            generation >= 16
        );
        assert!(relay.receive(&packet).unwrap().is_useful);
    }
    assert!(LIVE_BYTES.get() - before < 16 * ((8 << 20) + (200 << 10)));
}

#[test]
fn a_relay_holds_each_payload_once() {
    let message = vec![7; 32 * 4096];
    let format = Format::compact(32, 4096).unwrap();
    let mut encoder = Encoder::new(format, 1, &message, Options::seeded(1)).unwrap();
    let (mut relay, mut packet) = (Recoder::new(1, Options::seeded(2)).unwrap(), Vec::new());
    let before = LIVE_BYTES.get();
    for _ in 0..32 {
        encoder.packet(0, &mut packet).unwrap();
        assert!(relay.receive(&packet).unwrap().is_useful);
    }
    assert!(LIVE_BYTES.get() - before < 32 * (4096 + 600));
}

#[test]
fn a_link_allocates_only_when_it_is_made() {
    use ring_net::fec::{Receiver, Sender, SenderOptions};

    let (rng, noise) = (&mut Rng::with_seed(4), [0xA7; 9216]);
    for (k, r) in [(3, 3), (10, 3), (17, 17), (100, 4)] {
        let options = SenderOptions::default().with_most(k, r);
        let (mut sender, mut receiver) =
            (Sender::with_options(k, r, options).unwrap(), Receiver::new());
        let (before, mut forged) = (CALLS.get(), [0; 40]);
        for n in 0..4000 {
            let (len, loss) = (rng.usize(..if n % 50 == 0 { 9217 } else { 100 }), rng.usize(..=r));
            sender.set_code(rng.usize(k / 2..=k), rng.usize(..=r)).unwrap();
            // Some of these claim a new stream, and each a new group.
            (forged[4], forged[7 + n % 5]) = (1, rng.u8(..));
            ring_check::fec::reseal(&mut forged);
            _ = receiver.receive(&forged, |_| {});
            let mut emit = |packet: &[u8]| {
                if rng.usize(..k + r) >= loss {
                    receiver.receive(packet, |_| {}).unwrap();
                }
            };
            sender.send(&noise[..len], &mut emit).unwrap();
            _ = sender.send_parity(sender.next_number().wrapping_sub(k as u64), 1, emit);
        }
        assert!(receiver.counts().recovered > 20, "{receiver:?}");
        assert_eq!(CALLS.get(), before, "{k}+{r}");
    }
}
