//! The bytes of a shard file: metadata, then a segment and its checksum for each stripe, then the
//! metadata again. `docs/shard-format.md` gives every field.

use std::fmt;
use std::ops::Range;

use ring_codec::{Format, Lane, Layout, Parameters};
use twox_hash::XxHash3_64;

use crate::{Error, Rejection};

/// The newest version of the shard file. A set's version is the number of its code's format, and a code
/// that has the same bytes in format 1 is stored as that, so that every release can read it.
pub const FORMAT_VERSION: u16 = 2;

pub(crate) const MAGIC: [u8; 8] = *b"\x89RING\r\n\x1a";
pub(crate) const HEADER_BYTES: usize = 92;
pub(crate) const CHECKSUM_BYTES: usize = 8;

pub(crate) type Checksum = [u8; CHECKSUM_BYTES];

const MAX_FILE_BYTES: u64 = 1 << 56;
/// Bounds the memory that a header can ask for.
const MAX_STRIPE_BYTES: usize = 8 << 20;
const USUAL_SEGMENT_BYTES: usize = 64 << 10;

/// The random identity that the shards of one encoding share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SetId([u8; 16]);

impl SetId {
    /// Whether the identity starts with these hexadecimal digits.
    pub fn starts_with(&self, prefix: &str) -> bool {
        self.to_string().starts_with(&prefix.to_ascii_lowercase())
    }
}

impl fmt::Display for SetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:032x}", u128::from_be_bytes(self.0)))
    }
}

/// What every shard of a set says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SetInfo {
    id: SetId,
    code: Parameters,
    segment_bytes: usize,
    pub(crate) file_bytes: u64,
    pub(crate) digest: [u8; 32],
}

impl SetInfo {
    /// A new set, whose length and digest are still to come.
    pub(crate) fn start(code: Parameters) -> Result<Self, Error> {
        let oldest =
            Parameters::with_layout(code.data_shards(), code.parity_shards(), code.layout());
        let code = oldest.ok().filter(|oldest| oldest.form() == code.form()).unwrap_or(code);
        let (block, most) = (code.layout().block_bytes(), MAX_STRIPE_BYTES / code.total_shards());
        if block > most {
            return Err(Error::BlockTooLarge { block, most });
        }
        let segment_bytes = (USUAL_SEGMENT_BYTES.min(most / 2) / block).max(1) * block;
        let mut id = [0; 16];
        getrandom::fill(&mut id)
            .map_err(|error| Error::io("get random bytes for the set's identity", error.into()))?;
        Ok(Self { id: SetId(id), code, segment_bytes, file_bytes: 0, digest: [0; 32] })
    }

    /// The identity of the set.
    pub fn id(&self) -> SetId {
        self.id
    }

    /// The erasure code.
    pub fn code(&self) -> Parameters {
        self.code
    }

    /// Each shard's share of a full stripe, which is the unit of damage.
    pub fn segment_bytes(&self) -> usize {
        self.segment_bytes
    }

    /// The length of the original file.
    pub fn file_bytes(&self) -> u64 {
        self.file_bytes
    }

    /// The BLAKE3 hash of the original file.
    pub fn digest(&self) -> [u8; 32] {
        self.digest
    }

    /// The number of stripes. Even an empty file has one.
    pub fn stripes(&self) -> u64 {
        self.file_bytes.div_ceil(self.stripe_bytes() as u64).max(1)
    }

    /// The length of an undamaged shard file.
    pub fn shard_bytes(&self) -> u64 {
        self.segment_end(self.stripes() - 1) + HEADER_BYTES as u64
    }

    /// How much of the file a full stripe holds.
    pub(crate) fn stripe_bytes(&self) -> usize {
        self.segment_bytes * self.code.data_shards()
    }

    /// The bytes of the file that some stripes hold.
    pub(crate) fn file_range(&self, stripes: Range<u64>) -> Range<u64> {
        let start = |stripe: u64| (stripe * self.stripe_bytes() as u64).min(self.file_bytes);
        start(stripes.start)..start(stripes.end)
    }

    /// How much of the file one stripe holds.
    pub(crate) fn data_bytes(&self, stripe: u64) -> usize {
        let Range { start, end } = self.file_range(stripe..stripe + 1);
        (end - start) as usize
    }

    pub(crate) fn segment_offset(&self, stripe: u64) -> u64 {
        HEADER_BYTES as u64 + stripe * (self.segment_bytes + CHECKSUM_BYTES) as u64
    }

    pub(crate) fn segment_len(&self, stripe: u64) -> usize {
        self.data_bytes(stripe).div_ceil(self.code.data_shards())
    }

    /// The bytes of the file that a data segment holds, without its padding.
    pub(crate) fn segment_range(&self, stripe: u64, index: usize) -> Range<u64> {
        let (Range { start, end }, len) =
            (self.file_range(stripe..stripe + 1), self.segment_len(stripe));
        let offset = |index: usize| (start + (index * len) as u64).min(end);
        offset(index)..offset(index + 1)
    }

    fn segment_end(&self, stripe: u64) -> u64 {
        self.segment_offset(stripe) + (self.segment_len(stripe) + CHECKSUM_BYTES) as u64
    }

    /// Binds a segment's hash to its set, shard and stripe.
    pub(crate) fn checksum(&self, index: usize, stripe: u64, hash: SegmentHash) -> Checksum {
        let mut bound = [0; 34];
        bound[..16].copy_from_slice(&self.id.0);
        bound[16..18].copy_from_slice(&(index as u16).to_le_bytes());
        bound[18..26].copy_from_slice(&stripe.to_le_bytes());
        bound[26..].copy_from_slice(&hash.0.to_le_bytes());
        XxHash3_64::oneshot(&bound).to_le_bytes()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct SegmentHash(u64);

impl SegmentHash {
    pub(crate) fn of(segment: &[u8]) -> Self {
        Self(XxHash3_64::oneshot(segment))
    }
}

/// The metadata of one shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) set: SetInfo,
    pub(crate) index: usize,
}

impl Header {
    pub(crate) fn to_bytes(self) -> Vec<u8> {
        let (set, code, layout) = (self.set, self.set.code, self.set.code.layout());
        let short = [
            code.data_shards(),
            code.parity_shards(),
            self.index,
            layout.prime(),
            layout.lane().bits() as usize,
        ];
        let mut bytes = MAGIC.to_vec();
        bytes.extend((code.format().number() as u16).to_le_bytes());
        bytes.extend(short.into_iter().flat_map(|field| (field as u16).to_le_bytes()));
        bytes.extend(
            [layout.packet_bytes(), set.segment_bytes]
                .into_iter()
                .flat_map(|field| (field as u32).to_le_bytes()),
        );
        bytes.extend(set.file_bytes.to_le_bytes());
        bytes.extend(set.id.0);
        bytes.extend(set.digest);
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        bytes
    }

    pub(crate) fn parse(bytes: &[u8; HEADER_BYTES]) -> Result<Self, Rejection> {
        fn field<const N: usize>(bytes: &[u8; HEADER_BYTES], at: usize) -> [u8; N] {
            std::array::from_fn(|n| bytes[at + n])
        }
        let short = |at| u16::from_le_bytes(field(bytes, at));
        let long = |at| u32::from_le_bytes(field(bytes, at)) as usize;
        if field(bytes, 0) != MAGIC {
            return Err(Rejection::NotAShard);
        }
        if short(8) > FORMAT_VERSION {
            return Err(Rejection::FutureVersion { version: short(8) });
        }
        if short(8) == 0 || field(bytes, 84) != XxHash3_64::oneshot(&bytes[..84]).to_le_bytes() {
            return Err(Rejection::DamagedMetadata);
        }

        let code = Lane::from_bits(short(18).into())
            .and_then(|lane| Layout::new(short(16).into(), lane, long(20)))
            .and_then(|layout| {
                let format = Format::from_number(short(8).into())?;
                Parameters::with_format_and_layout(
                    short(10).into(),
                    short(12).into(),
                    format,
                    layout,
                )
            })
            .map_err(|error| Rejection::Impossible { claim: error.to_string() })?;
        let (index, segment_bytes, file_bytes) =
            (short(14).into(), long(24), u64::from_le_bytes(field(bytes, 28)));
        let (block, most) = (code.layout().block_bytes(), MAX_STRIPE_BYTES / code.total_shards());
        let claim = if index >= code.total_shards() {
            format!("it is shard {index} of only {}", code.total_shards())
        } else if !(block..=most).contains(&segment_bytes) {
            format!("segments have {segment_bytes} bytes, and must have from {block} to {most}")
        } else if file_bytes > MAX_FILE_BYTES {
            format!("the file has {file_bytes} bytes, and the limit is {MAX_FILE_BYTES}")
        } else {
            let (id, digest) = (SetId(field(bytes, 36)), field(bytes, 52));
            return Ok(Self {
                set: SetInfo { id, code, segment_bytes, file_bytes, digest },
                index,
            });
        };
        Err(Rejection::Impossible { claim })
    }
}
