//! Sets of shard files on disk.
//!
//! Every file is written under a temporary name, synced, and only then renamed, so a crash or a
//! full disk never harms what was there. Writers take turns at renaming, and fail with
//! [`Error::Changed`](crate::Error::Changed) sooner than replace a file that appeared while they ran.

mod access;
mod atomic;
mod catalog;
mod cursor;
mod directory;
mod folders;
mod holes;
mod input;
mod killed;
mod names;
mod open;
mod places;
mod repair;
mod scan;
mod stale;
mod stamp;
mod temporary;
mod transfer;
mod tree;
mod turn;

pub use self::repair::{Repair, repair};
pub use self::scan::{ShardFile, scan, scan_recursively};
pub use self::transfer::{decode, encode, salvage};
// These are for the `ringcodec` tool.
#[doc(hidden)]
pub use self::{
    access::Access, atomic::NewFile, catalog::Catalog, catalog::Entry,
    directory::shards_by_directory, folders::spelling_key, input::Input, input::fingerprint,
    killed::remove_unfinished, names::is_shard_name, open::is_denied, open::sync_standard_output,
    repair::repair_in_tree, scan::is_shard, stale::Replaced, stamp::Stamp,
    temporary::discard_unfinished, transfer::Encoded, transfer::Folder, transfer::encode_input,
    tree::Kind, tree::Tree, tree::inside, tree::mirror_folder, tree::walk,
};

/// Whether files that are in the way may be replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    /// Fail, or for a repair choose another name.
    Never,
    /// Replace them.
    Allowed,
}
