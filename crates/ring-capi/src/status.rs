//! Error codes, and the barrier that keeps panics on this side.

use std::ffi::{CStr, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ring_codec::{Error, KernelError, ParameterError};

/// Success.
pub const RING_CODEC_OK: c_int = 0;
/// A pointer that is needed is NULL.
pub const RING_CODEC_ERROR_NULL: c_int = 1;
/// k or r is 0, k + r is above 256, or no code for datagrams is so large.
pub const RING_CODEC_ERROR_SHARD_COUNT: c_int = 2;
/// The prime is not allowed for these shard counts.
pub const RING_CODEC_ERROR_PRIME: c_int = 3;
/// The lane or the packet size is not allowed.
pub const RING_CODEC_ERROR_LAYOUT: c_int = 4;
/// No back end has this name.
pub const RING_CODEC_ERROR_UNKNOWN_BACKEND: c_int = 5;
/// This CPU lacks the back end.
pub const RING_CODEC_ERROR_UNAVAILABLE_BACKEND: c_int = 6;
/// Fewer than k shards are present.
pub const RING_CODEC_ERROR_TOO_FEW_SHARDS: c_int = 7;
/// The index is not that of a data shard.
pub const RING_CODEC_ERROR_INDEX: c_int = 8;
/// A length or a count is out of bounds, or a range is not whole blocks of its shard.
pub const RING_CODEC_ERROR_RANGE: c_int = 9;
/// A shard to be written overlaps another.
pub const RING_CODEC_ERROR_OVERLAP: c_int = 10;
/// The parity does not match the data.
pub const RING_CODEC_ERROR_MISMATCH: c_int = 11;
/// Too many shards of one block are wrong to say which.
pub const RING_CODEC_ERROR_UNCORRECTABLE: c_int = 12;
/// The options have a size or a setting that this release does not know.
pub const RING_CODEC_ERROR_OPTIONS: c_int = 13;
/// A bug in the library.
pub const RING_CODEC_ERROR_INTERNAL: c_int = 14;
/// A text is not one of `ring_codec_parameters`, or there is no room for one.
pub const RING_CODEC_ERROR_TEXT: c_int = 15;
/// A range of the shards is not the one that `ring_codec_range_to_read` gives.
pub const RING_CODEC_ERROR_WINDOW: c_int = 16;
/// No prime that suits the code has blocks that divide the page.
pub const RING_CODEC_ERROR_PAGE: c_int = 17;
/// A packet is damaged or foreign, or contradicts the others of its group.
pub const RING_CODEC_ERROR_PACKET: c_int = 18;
/// A packet, or a request for parity, is for a group that is no longer remembered.
pub const RING_CODEC_ERROR_LATE: c_int = 19;
/// There is no memory for a copy of a block.
pub const RING_CODEC_ERROR_MEMORY: c_int = 20;

pub(crate) struct Failure(pub(crate) c_int);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(match error {
            Error::Parameters(ParameterError::CodeSize { .. }) => RING_CODEC_ERROR_SHARD_COUNT,
            Error::Parameters(
                ParameterError::LaneBits { .. } | ParameterError::PacketSize { .. },
            ) => RING_CODEC_ERROR_LAYOUT,
            Error::Parameters(ParameterError::UnknownFormat { .. }) => RING_CODEC_ERROR_OPTIONS,
            Error::Parameters(ParameterError::ParameterText { .. }) => RING_CODEC_ERROR_TEXT,
            Error::Parameters(_) => RING_CODEC_ERROR_PRIME,
            Error::Kernel(KernelError::UnknownBackend { .. }) => RING_CODEC_ERROR_UNKNOWN_BACKEND,
            Error::Kernel(KernelError::UnavailableBackend { .. }) => {
                RING_CODEC_ERROR_UNAVAILABLE_BACKEND
            }
            Error::TooFewShards { .. } => RING_CODEC_ERROR_TOO_FEW_SHARDS,
            Error::ShardIndex { .. } => RING_CODEC_ERROR_INDEX,
            Error::Range { .. } | Error::OutsideShard { .. } => RING_CODEC_ERROR_RANGE,
            Error::Window { .. } => RING_CODEC_ERROR_WINDOW,
            Error::Page { .. } => RING_CODEC_ERROR_PAGE,
            Error::Kernel(KernelError::Memory { .. }) => RING_CODEC_ERROR_MEMORY,
            Error::Uncorrectable { .. } => RING_CODEC_ERROR_UNCORRECTABLE,
            _ => RING_CODEC_ERROR_INTERNAL,
        })
    }
}

impl From<ring_fec::Error> for Failure {
    fn from(error: ring_fec::Error) -> Self {
        use ring_fec::Error::*;
        Self(match error {
            CodeSize { .. } => RING_CODEC_ERROR_SHARD_COUNT,
            OutOfRange { .. } | TooLong { .. } => RING_CODEC_ERROR_RANGE,
            NotRecent { .. } | Late { .. } => RING_CODEC_ERROR_LATE,
            DamagedOrForeign | UnknownKind { .. } | Impossible | Contradiction => {
                RING_CODEC_ERROR_PACKET
            }
            _ => RING_CODEC_ERROR_INTERNAL,
        })
    }
}

pub(crate) fn guarded(call: impl FnOnce() -> Result<(), Failure>) -> c_int {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(())) => RING_CODEC_OK,
        Ok(Err(Failure(code))) => code,
        Err(_) => RING_CODEC_ERROR_INTERNAL,
    }
}

/// What a returned code means, as a static string.
#[unsafe(no_mangle)]
pub extern "C" fn ring_codec_strerror(code: c_int) -> *const c_char {
    let text: &CStr = match code {
        RING_CODEC_OK => c"success",
        RING_CODEC_ERROR_NULL => c"a pointer that is needed is NULL",
        RING_CODEC_ERROR_SHARD_COUNT => c"a code needs at least 1 data and 1 parity shard, and at most 256 in all; for datagrams, 5 or more parities need a code that format 2 has proved",
        RING_CODEC_ERROR_PRIME => {
            c"the prime must be odd, at most 257 and at least k (k + r with 5 or more parities), and with 4 parities not 3, 7, 31, 73 or 127; in format 2, 5 or more parities need a prime that is proved for the code"
        }
        RING_CODEC_ERROR_LAYOUT => c"a lane has 8, 16, 32 or 64 bits, and a packet is a whole number of lanes up to 4 MiB",
        RING_CODEC_ERROR_UNKNOWN_BACKEND => c"unknown back end: the names are scalar, portable, avx2, avx512 and neon",
        RING_CODEC_ERROR_UNAVAILABLE_BACKEND => c"this CPU cannot run that back end",
        RING_CODEC_ERROR_TOO_FEW_SHARDS => c"fewer than k shards are present",
        RING_CODEC_ERROR_INDEX => c"the index is not that of a data shard",
        RING_CODEC_ERROR_RANGE => c"a length or a count is out of bounds, or the range is not whole blocks of its shard",
        RING_CODEC_ERROR_OVERLAP => c"a shard to be written overlaps another",
        RING_CODEC_ERROR_MISMATCH => c"the parity does not match the data",
        RING_CODEC_ERROR_UNCORRECTABLE => c"too many shards of one block are wrong to say which",
        RING_CODEC_ERROR_OPTIONS => c"the options have a size, a format or another setting that this release does not know",
        RING_CODEC_ERROR_INTERNAL => c"internal error in libringcodec",
        RING_CODEC_ERROR_TEXT => c"parameters look like ring2:12+6:p19:u8:64, and need RING_CODEC_PARAMETERS_BYTES of room",
        RING_CODEC_ERROR_WINDOW => c"this range cannot be coded alone: ring_codec_range_to_read gives the one that can",
        RING_CODEC_ERROR_PAGE => c"no prime that suits the code has blocks that divide the page",
        RING_CODEC_ERROR_PACKET => c"the packet is damaged or foreign, or contradicts the others of its group",
        RING_CODEC_ERROR_LATE => c"that group of datagrams is not among the recent ones",
        RING_CODEC_ERROR_MEMORY => c"there is no memory for a copy of a block",
        _ => c"unknown error code",
    };
    text.as_ptr()
}

/// The library's version, such as "0.1.0", as a static string.
#[unsafe(no_mangle)]
pub extern "C" fn ring_codec_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_an_error_code() {
        assert_eq!(super::guarded(|| panic!("a bug")), super::RING_CODEC_ERROR_INTERNAL);
    }
}
