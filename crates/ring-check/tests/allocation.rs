//! The hot calls allocate nothing, and nothing accumulates.
#![allow(unsafe_code, reason = "a global allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use fastrand::Rng;
use ring_check::rlnc::reseal;
use ring_check::{codecs, random_set};
use ring_codec::{Backend, Codec, Lane};
use ring_net::rlnc::{Decoder, Error, Options, Recoder};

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
fn memory_stays_flat_over_many_distinct_patterns() {
    let codec = Codec::new(41, 4).unwrap();
    let whole = random_set(&codec.parameters(), &mut Rng::with_seed(9), 41);
    let mut shards = whole.clone();
    let pairs = |below: usize| (0..below).flat_map(|b| (0..b).map(move |a| (a, b)));
    let patterns = pairs(45).flat_map(|(c, d)| pairs(c).map(move |(a, b)| [a, b, c, d]));
    let (before, mut count) = (LIVE_BYTES.get(), 0);
    // Unoptimised, they would take half a minute.
    let wanted = if cfg!(debug_assertions) { 5_000 } else { 100_000 };
    for lost in patterns.take(wanted) {
        let present: [bool; 45] = std::array::from_fn(|j| !lost.contains(&j));
        lost.iter().for_each(|&j| shards[j].fill(0xFF));
        codec.reconstruct(&mut shards, &present).unwrap();
        assert!(shards == whole && LIVE_BYTES.get() == before, "{lost:?}");
        count += 1;
    }
    assert_eq!(count, wanted);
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
