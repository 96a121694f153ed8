//! Sets of shard files on disk.
//!
//! Every file is written under a temporary name, synced, and only then renamed, so a crash or a
//! full disk never harms what was there.

mod access;
mod atomic;
mod catalog;
mod directory;
mod input;
mod names;
mod places;
mod repair;
mod scan;
mod stale;
mod temporary;
mod transfer;
mod tree;

pub use self::repair::{Repair, repair};
pub use self::scan::{ShardFile, scan, scan_recursively};
pub use self::transfer::{decode, encode, salvage};
// These are for the `ringcodec` tool.
#[doc(hidden)]
pub use self::{
    access::Access, atomic::NewFile, catalog::Catalog, catalog::Entry,
    directory::shards_by_directory, input::Input, names::is_shard_name, repair::repair_in_tree,
    stale::Replaced, temporary::discard_unfinished, transfer::Encoded, transfer::Folder,
    transfer::encode_input, tree::Kind, tree::inside, tree::mirror_folder, tree::walk,
};

/// Whether files that are in the way may be replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    /// Fail, or for a repair choose another name.
    Never,
    /// Replace them.
    Allowed,
}
