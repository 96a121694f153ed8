//! The shard reader against damage and forgery.

use std::io::Cursor;
use std::num::NonZeroUsize;

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_core::Parameters;
use ring_file::{Error, Options, Set, SetInfo, Survey};
use twox_hash::XxHash3_64;

use crate::{Case, random_bytes};

/// The size of each copy of a shard's metadata.
pub const HEADER: usize = 92;

/// The shard files of `file`.
pub fn encode(file: &[u8], code: Parameters) -> (SetInfo, Vec<Vec<u8>>) {
    let mut shards = vec![Cursor::new(Vec::new()); code.total_shards()];
    let info = ring_file::encode(file, code, &mut shards, &threads(2)).unwrap();
    (info, shards.into_iter().map(Cursor::into_inner).collect())
}

/// The one set among these files.
pub fn open(shards: &[Vec<u8>]) -> Result<Set<Cursor<&[u8]>>, Error> {
    let mut survey = Survey::new();
    shards
        .iter()
        .enumerate()
        .for_each(|(n, shard)| survey.add(n.to_string(), Cursor::new(&shard[..])));
    survey.choose(None)
}

/// Changes both copies of the metadata from byte `at` on, and mends their checksums.
pub fn forge(shard: &mut [u8], at: usize, bytes: &[u8]) {
    shard[at..HEADER].iter_mut().zip(bytes).for_each(|(old, new)| *old = *new);
    let checksum = XxHash3_64::oneshot(&shard[..HEADER - 8]);
    shard[HEADER - 8..HEADER].copy_from_slice(&checksum.to_le_bytes());
    shard.copy_within(..HEADER, shard.len() - HEADER);
}

fn threads(count: usize) -> Options<'static> {
    Options::default().with_threads(NonZeroUsize::new(count).unwrap())
}

#[derive(Arbitrary, Debug)]
enum Harm {
    Flip {
        at: u32,
    },
    FlipNearAnEnd {
        at: i8,
    },
    Cut {
        at: u32,
    },
    /// The first segment and its checksum, over the second.
    Repeat,
    Append,
    Remove,
}

/// Harm to some shards. The file must come back exactly when each stripe keeps k segments.
#[derive(Arbitrary, Debug)]
pub struct Damage {
    data: u8,
    parity: u8,
    len: u32,
    seed: u64,
    harms: [Option<(u8, Harm)>; 10],
}

impl Case for Damage {
    fn check(&self) {
        let (k, r, rng) = (
            1 + usize::from(self.data % 4),
            1 + usize::from(self.parity % 5),
            &mut Rng::with_seed(self.seed),
        );
        let file = random_bytes(
            rng,
            self.len as usize % if self.len.is_multiple_of(3) { 40 } else { k * 200_000 },
        );
        let (info, whole) = encode(&file, Parameters::new(k, r).unwrap());
        let mut shards = whole.clone();
        // The last shard keeps its metadata, which is then known whatever else happens.
        for (index, harm) in self.harms.iter().flatten() {
            let shard = &mut shards[usize::from(*index) % (k + r - 1)];
            let len = shard.len().max(1);
            match *harm {
                Harm::Flip { at } => {
                    shard.iter_mut().skip(at as usize % len).take(1).for_each(|byte| *byte ^= 4)
                }
                Harm::FlipNearAnEnd { at } => {
                    shard
                        .iter_mut()
                        .skip(isize::from(at).rem_euclid(len as isize) as usize)
                        .take(1)
                        .for_each(|byte| *byte ^= 4);
                }
                Harm::Cut { at } => shard.truncate(at as usize % len),
                Harm::Repeat => {
                    let size = info.segment_bytes() + 8;
                    if len >= HEADER + 2 * size {
                        shard.copy_within(HEADER..HEADER + size, HEADER + size);
                    }
                }
                Harm::Append => shard.extend(b"more"),
                Harm::Remove => shard.clear(),
            }
        }
        let good = |stripe: usize| {
            let start = HEADER + stripe * (info.segment_bytes() + 8);
            let range = start..(start + info.segment_bytes() + 8).min(whole[0].len() - HEADER);
            shards
                .iter()
                .zip(&whole)
                .filter(|(shard, whole)| shard.get(range.clone()) == whole.get(range.clone()))
                .count()
        };
        let margin = (0..info.stripes() as usize).map(good).min().unwrap() as i32 - k as i32;
        let is_intact = shards == whole;

        rng.shuffle(&mut shards);
        let (set, options) = (open(&shards).unwrap(), threads(rng.usize(1..4)));
        let report = set.verify(&options).unwrap();
        assert_eq!(
            (report.margin, report.is_intact(), report.lost.is_empty()),
            (margin, is_intact, margin >= 0)
        );
        let (mut decoded, mut rewritten) = (
            Vec::new(),
            (0..k + r).map(|index| (index, Cursor::new(Vec::new()))).collect::<Vec<_>>(),
        );
        match (set.decode(&mut decoded, &options), set.rewrite(&mut rewritten, &options)) {
            (Ok(_), Ok(())) => assert!(
                margin >= 0
                    && decoded == file
                    && rewritten.iter().all(|(index, shard)| *shard.get_ref() == whole[*index])
            ),
            (Err(Error::Unrecoverable { lost }), Err(_)) => {
                assert!(margin < 0 && lost == report.lost && file.starts_with(&decoded))
            }
            other => panic!("{other:?}"),
        }
    }
}

/// Metadata that lies under a right checksum, beside a file of arbitrary bytes. The reader may
/// refuse, but must not panic, hang or return another file.
#[derive(Arbitrary, Debug)]
pub struct Forgery {
    shards: u8,
    edits: [Option<(u8, u8)>; 3],
    stray: Vec<u8>,
}

impl Case for Forgery {
    fn check(&self) {
        let file = random_bytes(&mut Rng::with_seed(1), 700);
        let (_, mut shards) = encode(&file, Parameters::new(3, 2).unwrap());
        for (_, shard) in
            shards.iter_mut().enumerate().filter(|(index, _)| self.shards >> index & 1 == 0)
        {
            self.edits
                .iter()
                .flatten()
                .for_each(|&(at, byte)| forge(shard, usize::from(at) % 56, &[byte]));
        }
        shards.push(self.stray.clone());
        let Ok(set) = open(&shards) else { return };
        let (mut decoded, options) = (Vec::new(), threads(1));
        let is_decoded = set.decode(&mut decoded, &options).is_ok();
        assert!(!is_decoded || decoded == file);
        assert!(is_decoded || !set.verify(&options).is_ok_and(|report| report.lost.is_empty()));
    }
}
