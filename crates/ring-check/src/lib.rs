//! The differential checks that the tests and the fuzz targets share.
//!
//! Each [`Case`] is structured input that any bytes can produce. Its `check` method runs it on every
//! back end of this CPU, and panics on any difference from the scalar reference.

pub mod codec;
mod guarded;
pub mod kernels;
pub mod network;
pub mod rlnc;
mod sets;
mod shape;
pub mod shard_files;
pub mod targets;
pub mod watch;

use std::fmt::Debug;

use arbitrary::{Arbitrary, Unstructured};

pub use guarded::{Guarded, Placement};
pub use sets::{assert_rebuilds, backends, codecs, random_bytes, random_set};
pub use shape::Conditions;

/// The input of a check.
pub trait Case: for<'a> Arbitrary<'a> + Debug {
    /// Panics if the product is wrong.
    fn check(&self);

    /// Checks the case that these bytes make.
    fn check_bytes(bytes: &[u8]) {
        Self::arbitrary(&mut Unstructured::new(bytes)).iter().for_each(Self::check);
    }
}
