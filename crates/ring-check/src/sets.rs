//! Random sets of shards, and the codecs to try on them.

use fastrand::Rng;
use ring_codec::{Backend, Builder, Codec};
use ring_core::{Parameters, reference};

/// The back ends of this CPU. The scalar one is as slow as the reference, so it is there only at times.
pub fn backends(rng: &mut Rng) -> impl Iterator<Item = Backend> + use<> {
    let has_scalar = rng.u8(..16) == 0;
    Backend::available().filter(move |&backend| backend != Backend::Scalar || has_scalar)
}

/// The code on every back end of this CPU.
pub fn codecs(code: Parameters) -> impl Iterator<Item = Codec> {
    Backend::available().map(move |backend| Builder::from(code).backend(backend).build().unwrap())
}

/// `len` bytes from `rng`.
pub fn random_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

/// Random data shards, followed by the parity that the reference gives them.
pub fn random_set(code: &Parameters, rng: &mut Rng, len: usize) -> Vec<Vec<u8>> {
    let mut shards: Vec<_> = (0..code.data_shards()).map(|_| random_bytes(rng, len)).collect();
    shards.extend(reference::encode(code, &shards).unwrap());
    shards
}

/// Panics unless the codec rebuilds the `whole` set from the shards that are `present`.
pub fn assert_rebuilds(codec: &Codec, whole: &[Vec<u8>], present: &[bool]) {
    let mut shards = whole.to_vec();
    shards.iter_mut().zip(present).filter(|(_, is)| !**is).for_each(|(shard, _)| shard.fill(0xFF));
    codec.reconstruct(&mut shards, present).unwrap();
    assert!(shards == whole, "{} on {:?} with {present:?}", codec.backend(), codec.parameters());
}
