//! Codes, data and buffers for the checks.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_codec::{Backend, Builder, Codec};
use ring_core::{Lane, Layout, MAX_SHARDS, Parameters, primes, reference};

/// Any valid code and shard length, mostly small ones so that the reference keeps up.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Code {
    /// Each pair is a scale, and a choice below the limit that the scale sets.
    data: (u8, u8),
    parity: (u8, u8),
    prime: (u8, u8),
    packet: (u8, u32),
    lane: u8,
    blocks: u8,
    rest: u32,
}

/// About how many operations on lanes the reference may take for a case.
const BUDGET: usize = 2_000_000;

/// A choice below the first limit whose share of the scales has not been passed.
fn scaled((scale, choice): (u8, impl Into<u32>), limits: &[(u8, usize)]) -> usize {
    choice.into() as usize
        % limits.iter().find(|&&(last, _)| scale <= last).map_or(1, |limit| limit.1)
}

impl Code {
    /// The parameters.
    pub fn parameters(&self) -> Parameters {
        let parity = 1 + scaled(self.parity, &[(179, 4), (231, 10), (249, 40), (255, 255)]);
        let data =
            1 + scaled(self.data, &[(219, 24), (245, 70), (255, 255)]) % (MAX_SHARDS - parity);
        let lane = Lane::ALL[usize::from(self.lane % 4)];
        let lanes = |bytes: usize| bytes / lane.bytes();
        let packet = match self.packet.0 {
            ..128 => 64,
            128..160 => lane.bytes() << (self.packet.1 % 4),
            _ => {
                lane.bytes()
                    * (1 + scaled(
                        self.packet,
                        &[(247, lanes(200)), (253, lanes(5000)), (255, lanes(Layout::MAX_PACKET))],
                    ))
            }
        };
        let code =
            |p| Parameters::with_layout(data, parity, Layout::new(p, lane, packet).ok()?).ok();
        let allowed: Vec<_> = (3..=primes::MAX_PRIME).filter_map(code).collect();
        allowed[scaled(self.prime, &[(191, 1), (245, 6), (255, 255)]) % allowed.len()]
    }

    /// The shard length: up to 19 blocks, and any remainder. A large code gets a few columns at least.
    pub fn shard_len(&self) -> usize {
        let code = self.parameters();
        let (block, column) = (code.layout().block_bytes(), code.layout().column_bytes());
        let most = (BUDGET / (code.total_shards() * (code.parity_shards() + 16))).max(3 * column);
        let rest =
            if self.rest.is_multiple_of(5) { 0 } else { self.rest as usize % block.min(most) };
        usize::from(self.blocks % 20).min(most / block) * block + rest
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

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use arbitrary::Unstructured;

    use super::*;

    #[test]
    fn cases_reach_every_count_prime_and_lane_and_all_sizes_of_packet() {
        let (rng, mut seen) = (&mut Rng::with_seed(1), [const { BTreeSet::new() }; 5]);
        for n in 0..8000 {
            let mut code = Code::arbitrary(&mut Unstructured::new(&random_bytes(rng, 32))).unwrap();
            // The widest scales are rare, so each takes its turn here.
            *[&mut code.data.0, &mut code.parity.0, &mut code.prime.0, &mut code.packet.0][n % 4] =
                255;
            (code.parity.0, code.parity.1) = if n % 8 == 0 { (0, 0) } else { code.parity };
            let (code, layout) = (code.parameters(), code.parameters().layout());
            let facts = [
                code.data_shards(),
                code.parity_shards(),
                layout.prime(),
                layout.lane().bytes(),
                layout.packet_bytes().ilog2() as usize,
            ];
            seen.iter_mut().zip(facts).for_each(|(seen, fact)| _ = seen.insert(fact));
        }
        let [data, parity, primes, lanes, packets] = seen.map(|seen| seen.len());
        assert!(data >= 252 && parity >= 252 && packets >= 20, "{data}, {parity}, {packets}");
        assert_eq!((primes, lanes), (54, 4));
    }
}
