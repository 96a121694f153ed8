//! Sets of shard files on disk.
//!
//! Every file is written under a temporary name, synced, and only then renamed, so a crash or a
//! full disk never harms what was there.

mod access;
mod atomic;
mod directory;
mod input;
mod names;
mod places;
mod repair;
mod scan;
mod stale;
mod temporary;
mod transfer;

pub use self::access::Access;
pub use self::atomic::NewFile;
pub use self::directory::shards_by_directory;
pub use self::input::Input;
pub use self::repair::{Repair, repair};
pub use self::scan::{ShardFile, scan};
pub use self::stale::Replaced;
pub use self::temporary::discard_unfinished;
pub use self::transfer::{Encoded, decode, encode, encode_input};

/// Whether files that are in the way may be replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    /// Fail, or for a repair choose another name.
    Never,
    /// Replace them.
    Allowed,
}
