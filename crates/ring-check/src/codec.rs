//! The erasure API against the reference.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_codec::{Codec, Error};
use ring_core::reference;

use crate::{Code, Misaligned, codecs, random_bytes, random_set};

fn misaligned(rng: &mut Rng, shards: &[Vec<u8>]) -> Vec<Misaligned> {
    shards.iter().map(|shard| Misaligned::new(rng, shard)).collect()
}

#[track_caller]
fn assert_same(codec: &Codec, actual: &[Misaligned], expected: &[Vec<u8>]) {
    let wrong = actual.iter().zip(expected).position(|(actual, expected)| !actual.is(expected));
    assert_eq!(
        wrong,
        None,
        "{} on {:?}, {} bytes",
        codec.backend(),
        codec.parameters(),
        expected[0].len()
    );
}

/// Encode, lose some shards, and rebuild all or some of them.
#[derive(Arbitrary, Debug)]
pub struct Rebuild {
    code: Code,
    seed: u64,
    losses: u8,
    /// How they lie: scattered, in one run, or as for a reader that fetches only k shards.
    kind: u8,
    /// How likely a lost shard is to be wanted, in quarters, less one.
    wanted: u8,
}

impl Rebuild {
    /// Runs the case.
    pub fn check(&self) {
        let (code, rng) = (self.code.parameters(), &mut Rng::with_seed(self.seed));
        let (k, n, len) = (code.data_shards(), code.total_shards(), self.code.shard_len());
        let whole = random_set(&code, rng, len);
        let losses = (usize::from(self.losses) % (n - k + 2)).min(n - k);
        let mut present: Vec<bool> = (0..n).map(|j| j >= losses).collect();
        match self.kind % 4 {
            0 => present.rotate_right(rng.usize(..=n - losses)),
            _ => rng.shuffle(&mut present),
        }
        let mut wanted: Vec<bool> =
            present.iter().map(|&is| is || rng.u8(..4) <= self.wanted % 4).collect();
        if self.kind % 4 == 1 {
            for j in (0..n).filter(|&j| present[j]).skip(k).collect::<Vec<_>>() {
                (present[j], wanted[j]) = (false, false);
            }
        }
        let keep = |keep: &dyn Fn(usize) -> bool| -> Vec<Vec<u8>> {
            (0..n).map(|j| if keep(j) { whole[j].clone() } else { vec![0xFF; len] }).collect()
        };

        for codec in codecs(code) {
            let mut shards = misaligned(rng, &keep(&|j| j < k));
            let (data, parity) = shards.split_at_mut(k);
            codec.encode(data, parity).unwrap();
            assert_same(&codec, &shards, &whole);

            let mut shards = misaligned(rng, &keep(&|j| present[j]));
            codec.reconstruct_some(&mut shards, &present, &wanted).unwrap();
            assert_same(&codec, &shards, &keep(&|j| wanted[j]));
            codec.reconstruct(&mut shards, &present).unwrap();
            assert_same(&codec, &shards, &whole);
        }
    }
}

/// Update a range of one shard, and add shards one at a time, against fresh encodings.
#[derive(Arbitrary, Debug)]
pub struct Update {
    code: Code,
    seed: u64,
    index: u8,
    ends: [u8; 2],
}

impl Update {
    /// Runs the case.
    pub fn check(&self) {
        let (code, rng) = (self.code.parameters(), &mut Rng::with_seed(self.seed));
        let (k, len, block) =
            (code.data_shards(), self.code.shard_len(), code.layout().block_bytes());
        let (index, before) = (usize::from(self.index) % k, random_set(&code, rng, len));
        let start = usize::from(self.ends[0]) % (len / block + 1) * block;
        let end = len.min(start + usize::from(self.ends[1] % 32) * block);
        let mut data = before[..k].to_vec();
        data[index][start..end].copy_from_slice(&random_bytes(rng, end - start));
        let after = reference::encode(&code, &data).unwrap();

        for codec in codecs(code) {
            let mut parity = misaligned(rng, &before[k..]);
            codec
                .update_range(
                    index,
                    start,
                    &before[index][start..end],
                    &data[index][start..end],
                    &mut parity,
                )
                .unwrap();
            assert_same(&codec, &parity, &after);
            codec.update(index, &data[index], &before[index], &mut parity).unwrap();
            assert_same(&codec, &parity, &before[k..]);

            // The scalar back end would spend most of the time here.
            if codec.backend() != ring_codec::Backend::Scalar || k <= 4 {
                let mut order: Vec<usize> = (0..k).collect();
                rng.shuffle(&mut order);
                let mut parity = misaligned(rng, &vec![vec![0; len]; after.len()]);
                order.into_iter().for_each(|j| codec.add_shard(j, &data[j], &mut parity).unwrap());
                assert_same(&codec, &parity, &after);
            }
        }
    }
}

/// Corrupt some shards of each block, and hold `verify`, `locate` and `correct` to their promises.
#[derive(Arbitrary, Debug)]
pub struct Locate {
    code: Code,
    seed: u64,
    excess: u8,
}

impl Locate {
    /// Runs the case.
    pub fn check(&self) {
        let (code, rng) = (self.code.parameters(), &mut Rng::with_seed(self.seed));
        let (r, len, block) =
            (code.parity_shards(), self.code.shard_len(), code.layout().block_bytes());
        let limit = (r / 2).min(2);
        let most =
            if self.excess < 160 { limit } else { r.min(limit + 1 + usize::from(self.excess % 3)) };
        let whole = random_set(&code, rng, len);
        let mut damaged = whole.clone();
        let (mut wrong, mut worst) = (Vec::new(), 0);
        let mut order: Vec<usize> = (0..whole.len()).collect();
        for start in (0..len).step_by(block) {
            if rng.bool() {
                rng.shuffle(&mut order);
            }
            let (count, end) = (rng.usize(..=most), len.min(start + block));
            let shared = rng.usize(start..end);
            for &j in &order[..count] {
                // The top bit alone is the error that the ring's zero divisors could hide.
                let at = [shared, end - 1, rng.usize(start..end)][rng.usize(..3)];
                let (run, flip) =
                    if rng.bool() { (1, 0x80) } else { (rng.usize(1..=end - at), rng.u8(1..)) };
                damaged[j][at..at + run].iter_mut().for_each(|byte| *byte ^= flip);
                wrong.push((start, j));
            }
            worst = worst.max(count);
        }
        wrong.sort_unstable();

        for codec in codecs(code) {
            assert_eq!(codec.verify(&damaged), Ok(wrong.is_empty()));
            let mut shards = misaligned(rng, &damaged);
            match codec.correct(&mut shards) {
                Ok(damage) if worst <= limit => {
                    let blocks = damage
                        .into_iter()
                        .flat_map(|run| run.range.step_by(block).map(move |at| (at, run.shard)));
                    let mut found: Vec<_> = blocks.collect();
                    found.sort_unstable();
                    assert_eq!(found, wrong);
                    assert_same(&codec, &shards, &whole);
                }
                Ok(_) => assert!(worst > r - limit && codec.verify(&shards).unwrap()),
                Err(error) => {
                    assert!(
                        worst > limit && matches!(error, Error::Uncorrectable { .. }),
                        "{error}"
                    );
                    assert_same(&codec, &shards, &damaged);
                }
            }
        }
    }
}

/// Split and join a string, and join shards that `split` never made.
#[derive(Arbitrary, Debug)]
pub struct Join {
    code: Code,
    seed: u64,
    bytes: Vec<u8>,
}

impl Join {
    /// Runs the case.
    pub fn check(&self) {
        let (code, rng) = (self.code.parameters(), &mut Rng::with_seed(self.seed));
        let codec = ring_codec::Builder::from(code).build().unwrap();
        let mut shards: Vec<_> = codec.split(&self.bytes).unwrap().into_iter().map(Some).collect();
        for _ in 0..code.parity_shards() {
            shards[rng.usize(..code.total_shards())] = None;
        }
        assert_eq!(codec.join(&shards).as_ref(), Ok(&self.bytes));

        let (k, len) = (code.data_shards(), self.bytes.len() / code.data_shards());
        let piece = |j: usize| (j < k).then(|| &self.bytes[j * len..][..len]);
        if let Ok(joined) = codec.join(&(0..code.total_shards()).map(piece).collect::<Vec<_>>()) {
            assert_eq!(codec.split(&joined).unwrap()[..k].concat(), self.bytes[..k * len]);
        }
    }
}
