//! Codes, data and buffers for the checks.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_codec::{Backend, Builder, Codec};
use ring_core::{Lane, Layout, Parameters, primes, reference};

/// Any valid code and shard length, mostly small ones so that the reference keeps up.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Code {
    data: u8,
    parity: u8,
    prime: u8,
    lane: u8,
    packet: u8,
    blocks: u8,
    rest: u16,
}

impl Code {
    /// The parameters.
    pub fn parameters(&self) -> Parameters {
        let data = 1 + usize::from(self.data % if self.data < 240 { 24 } else { 70 });
        let parity = 1 + usize::from(self.parity % if self.parity < 200 { 4 } else { 10 });
        let lane = Lane::ALL[usize::from(self.lane % 4)];
        let packet = match self.packet {
            ..128 => 64,
            128..160 => lane.bytes() << (self.packet % 3),
            _ => (usize::from(self.packet - 159) * 3 / 2).next_multiple_of(lane.bytes()),
        };
        let allowed = (3..=primes::MAX_PRIME).filter_map(|p| {
            Parameters::with_layout(data, parity, Layout::new(p, lane, packet).ok()?).ok()
        });
        let later = usize::from(if self.prime < 252 {
            self.prime.saturating_sub(192) / 12
        } else {
            self.prime / 4
        });
        allowed.take(1 + later).last().expect("257 suits every code")
    }

    /// The shard length: up to 19 blocks, and any remainder.
    pub fn shard_len(&self) -> usize {
        let code = self.parameters();
        let block = code.layout().block_bytes();
        let affordable = 100_000 / (block * code.total_shards());
        let rest = if self.rest.is_multiple_of(5) { 0 } else { usize::from(self.rest) % block };
        usize::from(self.blocks % 20).min(affordable) * block + rest
    }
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

/// Bytes at a random offset from their allocation's start, which they end with.
#[derive(Clone, Debug)]
pub struct Misaligned {
    offset: usize,
    bytes: Vec<u8>,
}

impl Misaligned {
    const FILLER: u8 = 0xA5;

    /// A copy of `bytes`.
    pub fn new(rng: &mut Rng, bytes: &[u8]) -> Self {
        // Only at offset 0 can a sanitizer see a read before the start.
        let offset = if rng.u8(..4) == 0 { 0 } else { rng.usize(..64) };
        Self { offset, bytes: [&vec![Self::FILLER; offset], bytes].concat() }
    }

    /// Whether it holds `expected`, with the bytes in front untouched.
    pub fn is(&self, expected: &[u8]) -> bool {
        self.as_ref() == expected
            && self.bytes[..self.offset].iter().all(|&byte| byte == Self::FILLER)
    }
}

impl AsRef<[u8]> for Misaligned {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[self.offset..]
    }
}

impl AsMut<[u8]> for Misaligned {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.offset..]
    }
}
