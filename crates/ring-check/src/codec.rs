//! The erasure API against the reference.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_codec::{Builder, Codec, Error};
use ring_core::{Parameters, reference};

use crate::shape::Code;
use crate::watch::Watch;
use crate::{Case, Guarded, backends, random_bytes, random_set};

/// Hands `check` each back end's codec, with what follows its calls and what places its buffers.
pub(crate) fn on_each_backend(
    (case, code, len): (&Code, Parameters, usize),
    rng: &mut Rng,
    check: impl Fn(&Codec, &Watch<'_>, &mut dyn FnMut(&[Vec<u8>]) -> Vec<Guarded>),
) {
    let conditions = case.extent.conditions;
    for backend in backends(rng) {
        let watch = Watch { subject: &code, layout: code.layout(), len, backend, conditions };
        let codec = Builder::from(code).backend(backend).build().unwrap();
        check(&codec, &watch, &mut |shards| Guarded::all(shards, conditions.placement, rng));
    }
}

/// Encode, lose some shards, and rebuild all or some of them.
#[derive(Arbitrary, Debug)]
pub struct Rebuild {
    code: Code,
    seed: u32,
    losses: u8,
    /// How they lie: scattered, in one run, or as for a reader that fetches only k shards.
    kind: u8,
    /// How likely a lost shard is to be wanted, in quarters, less one.
    wanted: u8,
}

impl Case for Rebuild {
    fn check(&self) {
        let ((code, len), rng) = (self.code.draw(1), &mut Rng::with_seed(self.seed.into()));
        let (k, n) = (code.data_shards(), code.total_shards());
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

        let (data, left, some) = (keep(&|j| j < k), keep(&|j| present[j]), keep(&|j| wanted[j]));

        on_each_backend((&self.code, code, len), rng, |codec, watch, place| {
            watch.expect("encode", &mut place(&data), &whole, |shards| {
                let (data, parity) = shards.split_at_mut(k);
                codec.encode(data, parity).unwrap();
            });
            let (name, shards) =
                (format!("rebuild {wanted:?} from {present:?}"), &mut place(&left));
            watch.expect(&name, shards, &some, |shards| match self.kind / 4 % 2 {
                0 => codec.plan(&present, &wanted).unwrap().reconstruct(shards).unwrap(),
                _ => codec.reconstruct_some(shards, &present, &wanted).unwrap(),
            });
            if wanted.contains(&false) {
                let name = format!("rebuild all from {present:?}");
                watch.expect(&name, shards, &whole, |shards| {
                    codec.reconstruct(shards, &present).unwrap()
                });
            }
        });
    }
}

/// Update a range of one shard, and add shards one at a time, against fresh encodings.
#[derive(Arbitrary, Debug)]
pub struct Update {
    code: Code,
    seed: u32,
    index: u8,
    ends: [u8; 2],
}

impl Case for Update {
    fn check(&self) {
        let ((code, len), rng) = (self.code.draw(3), &mut Rng::with_seed(self.seed.into()));
        let (k, block) = (code.data_shards(), code.layout().block_bytes());
        let (index, before) = (usize::from(self.index) % k, random_set(&code, rng, len));
        let start = usize::from(self.ends[0]) % (len / block + 1) * block;
        let end = len.min(start + usize::from(self.ends[1] % 32) * block);
        let mut data = before[..k].to_vec();
        data[index][start..end].copy_from_slice(&random_bytes(rng, end - start));
        let after = reference::encode(&code, &data).unwrap();

        let mut order: Vec<usize> = (0..k).collect();
        rng.shuffle(&mut order);
        let changed = [&before[index], &data[index]].map(|shard| shard[start..end].to_vec());

        on_each_backend((&self.code, code, len), rng, |codec, watch, place| {
            let (parity, ranges) = (&mut place(&before[k..]), place(&changed));
            let (old, new) = (ranges[0].as_ref(), ranges[1].as_ref());
            watch.expect(
                &format!("update {start}..{end} of shard {index}"),
                parity,
                &after,
                |parity| {
                    codec.update_range(index, start, old, new, parity).unwrap();
                },
            );
            watch.expect(&format!("update shard {index}"), parity, &before[k..], |parity| {
                codec.update(index, &data[index], &before[index], parity).unwrap();
            });
            // Each of these is a solve for all the parity.
            if k * after.len() <= 24 {
                watch.expect(
                    "add each shard",
                    &mut place(&vec![vec![0; len]; after.len()]),
                    &after,
                    |parity| {
                        order.iter().for_each(|&j| codec.add_shard(j, &data[j], parity).unwrap());
                    },
                );
            }
        });
    }
}

/// Corrupt some shards of each block, and hold `verify`, `locate` and `correct` to their promises.
#[derive(Arbitrary, Debug)]
pub struct Locate {
    code: Code,
    seed: u32,
    excess: u8,
}

impl Case for Locate {
    fn check(&self) {
        let ((code, len), rng) = (self.code.draw(2), &mut Rng::with_seed(self.seed.into()));
        let (r, block) = (code.parity_shards(), code.layout().block_bytes());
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

        on_each_backend((&self.code, code, len), rng, |codec, watch, place| {
            let mut shards = place(&damaged);
            assert_eq!(
                watch.run("verify", || codec.verify(&shards)),
                Ok(wrong.is_empty()),
                "{watch:?}"
            );
            match watch.run("correct", || codec.correct(&mut shards)) {
                Ok(damage) if worst <= limit => {
                    let blocks = damage
                        .into_iter()
                        .flat_map(|run| run.range.step_by(block).map(move |at| (at, run.shard)));
                    let mut found: Vec<_> = blocks.collect();
                    found.sort_unstable();
                    assert_eq!(found, wrong, "{watch:?}");
                    watch.compare("correct", &shards, &whole);
                }
                Ok(_) => assert!(worst > r - limit && codec.verify(&shards).unwrap(), "{watch:?}"),
                Err(error) => {
                    assert!(
                        worst > limit && matches!(error, Error::Uncorrectable { .. }),
                        "{error}: {watch:?}"
                    );
                    watch.compare("correct", &shards, &damaged);
                }
            }
        });
    }
}

/// Split and join a string, and join shards that `split` never made.
#[derive(Arbitrary, Debug)]
pub struct Join {
    code: Code,
    seed: u32,
    bytes: Vec<u8>,
}

impl Case for Join {
    fn check(&self) {
        let (code, rng) = (self.code.draw(1).0, &mut Rng::with_seed(self.seed.into()));
        let codec = Builder::from(code).build().unwrap();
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
