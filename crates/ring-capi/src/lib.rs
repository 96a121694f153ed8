//! The C interface of ringcodec. `include/ringcodec.h` is generated from this crate.
//!
//! # Safety
//!
//! The top of that header states the pointer rules once, for every function.
#![allow(unsafe_code, reason = "C hands over raw pointers")]
#![allow(clippy::missing_safety_doc, reason = "the rules are stated once, in the header")]

mod codec;
mod coding;
mod datagrams;
mod pointers;
mod ranges;
mod status;

pub use codec::*;
pub use coding::*;
pub use datagrams::*;
pub use ranges::*;
pub use status::*;
