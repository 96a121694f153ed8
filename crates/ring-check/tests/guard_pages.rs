//! No kernel touches a byte outside its buffers: here that would be a segmentation fault.
#![cfg(unix)]
#![allow(unsafe_code, reason = "guard pages need mmap")]

use std::{ptr, slice};

use fastrand::Rng;
use ring_check::{codecs, random_set};
use ring_codec::{Backend, Codec, Lane};

/// A multiple of every page size.
const SPAN: usize = 64 << 10;

/// Memory between two inaccessible spans, which lives until the test ends.
fn fenced() -> &'static mut [u8] {
    // SAFETY: the middle of a fresh private mapping is made accessible, and nothing else refers to it.
    unsafe {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let mapping = libc::mmap(ptr::null_mut(), 3 * SPAN, libc::PROT_NONE, flags, -1, 0);
        assert_ne!(mapping, libc::MAP_FAILED);
        assert_eq!(libc::mprotect(mapping.add(SPAN), SPAN, libc::PROT_READ | libc::PROT_WRITE), 0);
        slice::from_raw_parts_mut(mapping.add(SPAN).cast(), SPAN)
    }
}

fn exercise(codec: &Codec, whole: &[Vec<u8>], shards: &mut [&mut [u8]]) {
    let (k, n) = (codec.data_shards(), codec.total_shards());
    shards.iter_mut().zip(whole).for_each(|(shard, bytes)| shard.copy_from_slice(bytes));
    for lost in [k..n, 0..1, 0..n - k] {
        shards[lost.clone()].iter_mut().for_each(|shard| shard.fill(0xFF));
        codec.reconstruct(shards, &(0..n).map(|j| !lost.contains(&j)).collect::<Vec<_>>()).unwrap();
        assert!(shards == whole, "{} on {:?}", codec.backend(), codec.parameters());
    }
    let (data, parity) = shards.split_at_mut(k);
    codec.update(0, data[0], data[1], parity).unwrap();
    codec.update(0, data[1], data[0], parity).unwrap();
    assert!(shards == whole);
}

#[test]
fn buffers_at_every_offset_that_touch_a_guard_page() {
    let (rng, mut memory) = (&mut Rng::with_seed(10), [(); 33].map(|()| fenced()));
    let codes = [
        Codec::builder(3, 1),
        Codec::builder(4, 2),
        Codec::builder(4, 2).packet_bytes(1),
        Codec::builder(6, 3).packet_bytes(2),
        Codec::builder(10, 4),
        Codec::builder(10, 4).lane(Lane::U64).packet_bytes(8),
        Codec::builder(10, 2).lane(Lane::U16).packet_bytes(100),
        Codec::builder(12, 4),
        Codec::builder(16, 4).packet_bytes(37),
        Codec::builder(3, 5),
        Codec::builder(8, 8),
        Codec::builder(20, 10),
        Codec::builder(28, 4),
        Codec::builder(30, 3).lane(Lane::U32),
    ];
    for code in codes.map(|builder| builder.build().unwrap().parameters()) {
        // Ending at the guard, 64 lengths in a row start at every offset within a cache line.
        let span = (code.layout().prime() - 1) * 64;
        for len in (0..64).chain(span - 32..span + 32).chain([2 * span - 1, 5 * span]) {
            let whole = random_set(&code, rng, len);
            for codec in codecs(code).filter(|codec| codec.backend() != Backend::Scalar) {
                for start in [SPAN - len, 0] {
                    let shards =
                        memory[..whole.len()].iter_mut().map(|page| &mut page[start..start + len]);
                    exercise(&codec, &whole, &mut shards.collect::<Vec<_>>());
                }
            }
        }
    }
}
