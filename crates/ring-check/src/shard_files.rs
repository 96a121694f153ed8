//! The shard reader against forgery, and what its other checks share.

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

pub(crate) fn threads(count: usize) -> Options<'static> {
    Options::default().with_threads(NonZeroUsize::new(count).unwrap())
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
