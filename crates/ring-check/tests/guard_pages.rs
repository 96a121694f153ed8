//! No kernel touches a byte outside its buffers: here that would be a segmentation fault.

use fastrand::Rng;
use ring_check::{Guarded, Placement, codecs, random_set};
use ring_codec::{Backend, Codec, Lane};

fn exercise(codec: &Codec, whole: &[Vec<u8>], shards: &mut [&mut [u8]]) {
    let (k, n) = (codec.data_shards(), codec.total_shards());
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
    let rng = &mut Rng::with_seed(10);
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
                for placement in [Placement::End, Placement::Start] {
                    let mut shards = Guarded::all(&whole, placement, rng);
                    exercise(
                        &codec,
                        &whole,
                        &mut shards.iter_mut().map(AsMut::as_mut).collect::<Vec<_>>(),
                    );
                }
            }
        }
    }
}
