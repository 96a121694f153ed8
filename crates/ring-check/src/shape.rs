//! Codes, layouts and lengths that any bytes can choose, within a budget of work.

use arbitrary::{Arbitrary, Unstructured};
use ring_core::{Form, Format, Lane, Layout, MAX_SHARDS, Parameters, primes};
use twox_hash::XxHash3_64;

use crate::Placement;

/// About how many operations on lanes a case may take.
///
/// A hash of the case's bytes sets it, and each doubling is half as likely. So a few cases are large,
/// and however a fuzzer mutates those, most of what it runs is small.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    doublings: u32,
}

impl Budget {
    const LEAST: usize = 160_000;
    const MOST_DOUBLINGS: u32 = 12;

    pub(crate) fn operations(self) -> usize {
        Self::LEAST << self.doublings
    }
}

impl Arbitrary<'_> for Budget {
    fn arbitrary(bytes: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        let hash = XxHash3_64::oneshot(bytes.peek_bytes(bytes.len()).unwrap_or_default());
        Ok(Self { doublings: hash.trailing_zeros().min(Self::MOST_DOUBLINGS) })
    }
}

/// A scale, and a number below the limit that the scale sets.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub(crate) struct Choice<T = u8>(u8, T);

impl<T: Into<u32>> Choice<T> {
    /// The limit is the first whose share of the scales has not been passed.
    pub(crate) fn below(self, limits: &[(u8, usize)]) -> usize {
        let limit = limits.iter().find(|&&(last, _)| self.0 <= last).map_or(1, |limit| limit.1);
        self.1.into() as usize % limit.max(1)
    }
}

/// What buffers are subjected to.
#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    /// Where they lie.
    pub placement: Placement,
    /// The size that they pass for, if not their own.
    pub total_bytes: Option<usize>,
}

impl Arbitrary<'_> for Conditions {
    fn arbitrary(bytes: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        use Placement::{Allocated, End, Mixed, Start};
        let choice = usize::from(bytes.arbitrary::<u8>()?);
        // Each size is past another threshold of prefetching or streaming, and most of those need alignment.
        let total_bytes = [12, 20, 40, 64].get(choice / 4 % 12).map(|mebibytes| mebibytes << 20);
        let placement =
            [End, Start, Mixed, if total_bytes.is_some() { Start } else { Allocated }][choice % 4];
        let placement = if choice >= 224 { Allocated } else { placement };
        Ok(Self { placement, total_bytes })
    }
}

/// A lane, a packet size and a length, for any prime.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub(crate) struct Extent {
    lane: u8,
    packet: Choice<u32>,
    blocks: Choice,
    narrow: Choice<u32>,
    last: Choice<u16>,
    pub(crate) conditions: Conditions,
}

impl Extent {
    pub(crate) fn lane(&self) -> Lane {
        Lane::ALL[usize::from(self.lane % 4)]
    }

    pub(crate) fn layout(&self, prime: usize) -> Layout {
        let lane = self.lane().bytes();
        let limits = [(247, 200 / lane), (253, 5000 / lane), (255, Layout::MAX_PACKET / lane)];
        let packet = match self.packet.0 {
            ..176 => Layout::DEFAULT_PACKET,
            176..208 => lane << (self.packet.1 % 4),
            _ => lane * (1 + self.packet.below(&limits)),
        };
        Layout::new(prime, self.lane(), packet).unwrap()
    }

    /// Some blocks, a narrow block and last bytes, in about so many lanes and with a column at least.
    pub(crate) fn len(&self, layout: Layout, most_lanes: usize) -> usize {
        let (lane, column) = (layout.lane().bytes(), layout.column_bytes());
        let (across, most) =
            (layout.packet_bytes() / lane, (most_lanes / (layout.prime() - 1)).max(1));
        let blocks = self.blocks.below(&[(159, 3), (223, 9), (255, 70)]).min(most / across);
        let width = near_an_edge(self.narrow, lane, layout.packet_bytes()) / lane;
        let columns = blocks * across + width % (most - blocks * across + 1);
        columns * column + near_an_edge(self.last, 1, column)
    }
}

/// A number of bytes below a limit: often none, or within a step of a vector's size or of the limit.
fn near_an_edge(choice: Choice<impl Into<u32>>, step: usize, limit: usize) -> usize {
    let number = choice.1.into() as usize;
    let bytes = match choice.0 {
        ..48 => 0,
        48..128 => [step, 16, 32, 64, limit][number % 5] + number / 5 % 3 * step - step,
        _ => number,
    };
    bytes % limit
}

/// Any valid code and shard length.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub(crate) struct Code {
    budget: Budget,
    data: Choice,
    parity: Choice,
    prime: Choice,
    pub(crate) extent: Extent,
}

/// The operations for each lane of a shard's length.
fn work(code: &Parameters) -> usize {
    let (n, r) = (code.total_shards(), code.parity_shards());
    n * (r + 3) + 2 * r * r
}

/// The operations for the shortest shards: a vector for each row, and the reference's matrices.
fn least_cost(code: &Parameters) -> usize {
    let (p, r) = (code.layout().prime(), code.parity_shards());
    8 * p * work(code)
        + 8 * r * r * r
        + if code.form() == Form::Generator { 2 * (p * r * r.min(4)).pow(2) } else { 0 }
}

impl Code {
    /// The code and the length, for a check that takes so many times as long as an encoding.
    pub(crate) fn draw(&self, weight: usize) -> (Parameters, usize) {
        let code = self.parameters(weight);
        // The largest budgets are for large codes, and not for long shards.
        let operations = self.budget.operations().min(Budget::LEAST << 7);
        (code, self.extent.len(code.layout(), operations / weight / work(&code)))
    }

    fn parameters(&self, weight: usize) -> Parameters {
        // Large budgets are rare, so they go to large codes.
        let scale = |choice: Choice| {
            Choice(choice.0 | if self.budget.doublings >= 6 { 0xFC } else { 0 }, choice.1)
        };
        let mut r = 1 + scale(self.parity).below(&[(159, 4), (223, 12), (247, 40), (255, 255)]);
        let mut k = 1 + self.data.below(&[(203, 24), (239, 70), (255, 255)]) % (MAX_SHARDS - r);
        let mut later_primes = self.prime.below(&[(191, 1), (239, 6), (255, 54)]);
        let format = if self.prime.1 >= 128 { Format::V2 } else { Format::V1 };
        // The reference's matrices grow with the prime, so these few cases ignore their budget.
        let is_small_with_any_prime = self.prime.0 == 255 && self.data.0 < 64;
        if is_small_with_any_prime {
            (k, r) = (1 + k % 6, 4 - r % 8 / 6);
        }
        loop {
            let primes = (3..=primes::MAX_PRIME).filter(|&p| primes::is_odd_prime(p));
            let codes = primes.filter_map(|p| {
                Parameters::with_format_and_layout(k, r, format, self.extent.layout(p)).ok()
            });
            let code = codes.take(later_primes + 1).last().unwrap();
            // The largest budget must let in every code.
            if is_small_with_any_prime
                || weight * least_cost(&code) <= self.budget.operations()
                || self.budget.doublings == Budget::MOST_DOUBLINGS
            {
                return code;
            }
            (k, r, later_primes) = (k - k / 4, r - r / 5, later_primes / 2);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use fastrand::Rng;

    use super::*;
    use crate::random_bytes;

    fn codes(count: usize) -> impl Iterator<Item = Code> {
        let mut rng = Rng::with_seed(1);
        (0..count).map(move |_| {
            Code::arbitrary(&mut Unstructured::new(&random_bytes(&mut rng, 32))).unwrap()
        })
    }

    #[test]
    fn cases_reach_every_count_prime_and_lane_and_all_sizes_of_packet() {
        let mut seen = [const { BTreeSet::new() }; 5];
        for (n, mut code) in codes(12_000).enumerate() {
            // The widest scales are rare, so each takes its turn here.
            *[&mut code.data.0, &mut code.parity.0, &mut code.prime.0, &mut code.extent.packet.0]
                [n % 4] = 255;
            code.parity.1 = if n % 2 == 0 { 0 } else { code.parity.1 };
            code.budget.doublings = Budget::MOST_DOUBLINGS;
            let (code, layout) = (code.parameters(1), code.parameters(1).layout());
            let packet = layout.packet_bytes().ilog2() as usize;
            let facts = [
                code.data_shards(),
                code.parity_shards(),
                layout.prime(),
                layout.lane().bytes(),
                packet,
            ];
            seen.iter_mut().zip(facts).for_each(|(seen, fact)| _ = seen.insert(fact));
        }
        let [data, parity, primes, lanes, packets] = seen.map(|seen| seen.len());
        assert_eq!([data, parity, primes, lanes], [255, 255, 54, 4]);
        assert!(packets >= 20, "{packets}");
    }

    #[test]
    fn lengths_reach_every_width_with_and_without_blocks_and_last_bytes() {
        let layout = Layout::new(5, Lane::U8, 64).unwrap();
        let class = |code: Code| {
            let len = code.extent.len(layout, 1000);
            let parts = layout.parts(len);
            (parts.blocks > 0, parts.narrow_packet, len > parts.tail_start)
        };
        assert_eq!(codes(12_000).map(class).collect::<BTreeSet<_>>().len(), 2 * 64 * 2);
    }
}
