//! The fuzz targets by name, with their saved cases.

use crate::{Case, codec, fec, kernels, network, ranges, rlnc, shard_damage, shard_files};

/// A fuzz target.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// Its name for `cargo fuzz`.
    pub name: &'static str,
    /// Checks the case that some bytes make.
    pub check: fn(&[u8]),
}

/// Calls a macro with the name and the type of case of each target.
#[macro_export]
macro_rules! with_targets {
    ($macro:ident) => {
        $macro! {
            kernels: kernels::Kernels,
            rebuild: codec::Rebuild,
            update: codec::Update,
            ranges: ranges::Ranges,
            locate: codec::Locate,
            join: codec::Join,
            shard_damage: shard_damage::Damage,
            shard_reader: shard_files::Forgery,
            rlnc: rlnc::Relay,
            packet_reader: rlnc::Forgery,
            datagrams: fec::Link,
            datagram_reader: fec::Forgery,
            network: network::Graph,
            network_reader: network::Text,
        }
    };
}

macro_rules! list {
    ($($name:ident: $case:ty,)*) => {
        /// Every target.
        pub const ALL: &[Target] = &[$(Target { name: stringify!($name), check: <$case>::check_bytes }),*];
    };
}
with_targets!(list);

/// The bytes of a case that was saved as hexadecimal digits.
pub fn from_hex(digits: &str) -> Option<Vec<u8>> {
    let byte = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    (0..digits.len()).step_by(2).map(byte).collect()
}
