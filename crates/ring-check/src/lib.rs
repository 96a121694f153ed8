//! The differential checks that the tests and the fuzz targets share.
//!
//! Each case is structured input that any bytes can produce. Its `check` method runs it on every
//! back end of this CPU, and panics on any difference from the scalar reference.

mod code;
pub mod codec;
pub mod kernels;
pub mod network;
pub mod rlnc;
pub mod shard_files;

pub use code::{Code, Misaligned, assert_rebuilds, codecs, random_bytes, random_set};
