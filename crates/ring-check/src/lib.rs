//! The differential checks that the tests and the fuzz targets share.
//!
//! Each [`Case`] is structured input that any bytes can produce. Its `check` method runs it on every
//! back end of this CPU, and panics on any difference from the scalar reference.

pub mod codec;
pub mod fec;
mod guarded;
pub mod kernels;
pub mod network;
pub mod ranges;
pub mod rlnc;
mod sets;
mod shape;
pub mod shard_damage;
pub mod shard_files;
pub mod targets;
pub mod watch;

use std::fmt::Debug;

use arbitrary::{Arbitrary, Unstructured};
use fastrand::Rng;
use twox_hash::XxHash3_64;

pub use guarded::{Guarded, Placement};
pub use sets::{assert_rebuilds, backends, codecs, random_bytes, random_set};
pub use shape::Conditions;

/// The input of a check.
pub trait Case: for<'a> Arbitrary<'a> + Debug {
    /// Panics if the product is wrong.
    fn check(&self);

    /// Checks the case that these bytes make. What they leave open is random, and the same each time.
    fn check_bytes(bytes: &[u8]) {
        let rest = random_bytes(&mut Rng::with_seed(XxHash3_64::oneshot(bytes)), 200);
        Self::arbitrary(&mut Unstructured::new(&[bytes, &rest].concat()))
            .iter()
            .for_each(Self::check);
    }
}
