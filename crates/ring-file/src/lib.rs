//! Spreads a stream over self-describing, checksummed shards, and gets it back.
//!
//! The top level works on any [`Read`](std::io::Read) and [`Write`](std::io::Write); shards must
//! also seek. [`files`] adds paths and crash-safe writing. Memory use does not grow with the file.
//!
//! ```
//! use std::io::Cursor;
//! use ring_file::{Options, Survey};
//!
//! let mut shards = vec![Cursor::new(Vec::new()); 6];
//! let code = ring_file::Parameters::new(4, 2)?;
//! ring_file::encode(&b"a stream of any length"[..], code, &mut shards, &Options::default())?;
//!
//! let mut survey = Survey::new();
//! for (n, shard) in shards.into_iter().enumerate().skip(2) {
//!     survey.add(format!("disk {n}"), shard);
//! }
//! let mut restored = Vec::new();
//! survey.choose(None)?.decode(&mut restored, &Options::default())?;
//! assert_eq!(restored, b"a stream of any length");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod encode;
mod error;
pub mod files;
mod format;
mod moved;
mod options;
mod pipeline;
mod reader;
mod report;
mod rescue;
mod restore;
mod set;
mod shard;
mod source;
mod stripe;
mod survey;
mod trial;

pub use encode::encode;
#[doc(hidden)]
pub use error::Shown;
pub use error::{Error, Rejection};
pub use format::{FORMAT_VERSION, SetId, SetInfo};
pub use options::Options;
pub use report::{Loss, Report, ShardReport};
pub use ring_codec::{
    Backend, Error as CodecError, Form, Format, Lane, Layout, ParameterError, Parameters,
};
pub use set::Set;
pub use survey::{Ignored, SetSummary, Survey};
