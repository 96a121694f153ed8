//! Shard files over readers and writers that misbehave, and the stored format.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use fastrand::Rng;
use ring_check::random_bytes;
use ring_check::shard_files::{HEADER, encode, forge, open};
use ring_core::Parameters;
use ring_file::{Error, Options, Rejection, Survey};
use twox_hash::XxHash3_64;

/// Moves a few bytes at a time, is often interrupted, and fails within `broken`.
struct Flaky {
    bytes: Cursor<Vec<u8>>,
    broken: std::ops::Range<u64>,
    rng: Rng,
}

impl Flaky {
    fn new(bytes: &[u8], broken: std::ops::Range<u64>) -> Self {
        Self { bytes: Cursor::new(bytes.into()), broken, rng: Rng::with_seed(1) }
    }

    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        match self.rng.usize(..5000) {
            _ if self.broken.contains(&self.bytes.position()) => {
                Err(io::Error::other("bad sector"))
            }
            ..500 => Err(io::ErrorKind::Interrupted.into()),
            most => Ok(wanted.min(most)),
        }
    }
}

impl Read for Flaky {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.allowance(buffer.len()).and_then(|len| self.bytes.read(&mut buffer[..len]))
    }
}

impl Write for Flaky {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.allowance(buffer.len()).and_then(|len| self.bytes.write(&buffer[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Flaky {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

fn code() -> Parameters {
    Parameters::new(3, 2).unwrap()
}

fn options() -> Options<'static> {
    let mut options = Options::default();
    options.threads = 3.try_into().ok();
    options
}

fn decode(shards: &[Vec<u8>]) -> Result<Vec<u8>, Error> {
    let mut file = Vec::new();
    open(shards)?.decode(&mut file, &options())?;
    Ok(file)
}

#[test]
fn read_errors_in_every_shard_are_only_damage() {
    let file = random_bytes(&mut Rng::with_seed(1), 1_000_000);
    let mut shards = [(); 5].map(|()| Flaky::new(&[], 0..0));
    ring_file::encode(Flaky::new(&file, 0..0), code(), &mut shards, &options()).unwrap();

    let mut survey = Survey::new();
    for (n, shard) in (0..).zip(shards) {
        survey.add("disk", Flaky::new(shard.bytes.get_ref(), n * 66_000..n * 66_000 + 6000));
    }
    let (set, mut output) = (survey.choose(None).unwrap(), Flaky::new(&[], 0..0));
    set.decode(&mut output, &options()).unwrap();
    assert!(*output.bytes.get_ref() == file);
    let report = set.verify(&options()).unwrap();
    assert!(report.margin == 1 && report.shards.iter().all(|shard| !shard.is_intact()));
}

#[test]
fn a_failed_read_or_write_ends_the_run_with_its_cause() {
    let (file, hole) = (vec![1; 2_000_000], || 300_000..310_000);
    let message = |result: Result<(), Error>| result.unwrap_err().to_string();
    let mut shards = [(); 5].map(|()| Flaky::new(&[], 0..0));
    let result = ring_file::encode(Flaky::new(&file, hole()), code(), &mut shards, &options());
    assert_eq!(message(result.map(drop)), "cannot read the input: bad sector");

    shards[3] = Flaky::new(&[], hole());
    let result = ring_file::encode(&file[..], code(), &mut shards, &options());
    assert_eq!(message(result.map(drop)), "cannot write shard 3: bad sector");
    assert!(matches!(
        open(&shards.map(|shard| shard.bytes.into_inner())),
        Err(Error::NoShards { .. })
    ));

    let (_, shards) = encode(&file, code());
    let result = open(&shards).unwrap().decode(Flaky::new(&[], hole()), &options());
    assert_eq!(message(result.map(drop)), "cannot write the output: bad sector");
}

#[test]
fn lengths_around_a_stripe() {
    let stripe = 3 * encode(&[], code()).0.segment_bytes();
    for len in [0, 1, 2, 3, 4, stripe - 1, stripe, stripe + 1, 2 * stripe] {
        let file = random_bytes(&mut Rng::with_seed(2), len);
        let (info, shards) = encode(&file, code());
        assert_eq!(shards[4].len() as u64, info.shard_bytes());
        assert_eq!(shards[4].len(), 2 * HEADER + len.div_ceil(3) + 8 * len.div_ceil(stripe).max(1));
        assert!(decode(&shards[2..]).unwrap() == file);
    }
}

#[test]
fn segments_are_bound_to_their_set_shard_and_place() {
    let file = vec![0; 600_000];
    let ((info, mut shards), (_, other)) = (encode(&file, code()), encode(&file, code()));
    let segment = |stripe: usize| {
        HEADER + stripe * (info.segment_bytes() + 8)
            ..HEADER + (stripe + 1) * (info.segment_bytes() + 8)
    };
    let whole = shards.clone();
    shards[0][segment(0)].copy_from_slice(&other[0][segment(0)]);
    shards[1][segment(1)].copy_from_slice(&whole[2][segment(1)]);
    shards[2][segment(2)].copy_from_slice(&whole[2][segment(0)]);
    let report = open(&shards).unwrap().verify(&options()).unwrap();
    let damaged: Vec<_> = report.shards.into_iter().flat_map(|shard| shard.damaged).collect();
    assert_eq!(damaged, [0..1, 1..2, 2..3]);
}

#[test]
fn wrong_bytes_under_a_right_checksum_are_caught() {
    let (_, whole) = encode(&[5; 300], code());
    let tampered = |index: usize| {
        let mut shards = whole.clone();
        let shard = &mut shards[index];
        shard[HEADER] ^= 1;
        let hash = XxHash3_64::oneshot(&shard[HEADER..HEADER + 100]);
        let bound = [&shard[36..52], &[index as u8, 0], &[0; 8], &hash.to_le_bytes()].concat();
        shard[HEADER + 100..][..8].copy_from_slice(&XxHash3_64::oneshot(&bound).to_le_bytes());
        shards
    };
    assert!(matches!(decode(&tampered(1)), Err(Error::DigestMismatch)));
    let report = open(&tampered(4)).unwrap().verify(&options()).unwrap();
    assert!(report.margin == 1 && !report.shards[4].is_intact());
}

#[test]
fn absurd_and_future_headers_are_refused() {
    let (_, whole) = encode(b"small", code());
    let forged = |at: usize, bytes: &[u8]| {
        let mut shards = whole.clone();
        shards.iter_mut().for_each(|shard| forge(shard, at, bytes));
        decode(&shards).unwrap_err()
    };
    let reason = |at, bytes| match forged(at, bytes) {
        Error::NoShards { mut ignored } => ignored.remove(0).reason,
        other => panic!("{other}"),
    };
    assert_eq!(reason(8, &[3]), Rejection::FutureVersion { version: 3 });
    for at in [10, 12, 14, 16, 18, 20, 24, 34] {
        assert!(
            matches!(
                reason(at, &[0xFF; 4][..if (20..34).contains(&at) { 4 } else { 2 }]),
                Rejection::Impossible { .. }
            ),
            "{at}"
        );
    }
    // Just within the limit, a length costs nothing either.
    assert!(
        matches!(forged(34, &[0xFF]), Error::Unrecoverable { lost } if lost.last().unwrap().bytes.end > 1 << 55)
    );
}

#[test]
fn stored_shards_decode_and_rewrite_unchanged() {
    decodes_and_rewrites(include_bytes!("fixtures/shards-v1.bin"), 5);
    decodes_and_rewrites(include_bytes!("fixtures/shards-v2.bin"), 8);
}

fn decodes_and_rewrites(fixture: &[u8], count: usize) {
    let stored: Vec<Vec<u8>> = fixture.chunks(fixture.len() / count).map(Vec::from).collect();
    let file: Vec<u8> = (0..1000).map(|n| (n * 7 % 251) as u8).collect();
    assert_eq!(decode(&stored[count - 3..]).unwrap(), file);
    let mut shards: Vec<_> = (0..count).map(|index| (index, Cursor::new(Vec::new()))).collect();
    open(&stored[1..4]).unwrap().rewrite(&mut shards, &options()).unwrap();
    assert!(shards.iter().all(|(index, shard)| *shard.get_ref() == stored[*index]));
}
