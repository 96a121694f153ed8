//! Erasure coding with nothing but circular shifts and wrapping adds.
//!
//! A [`Codec`] turns k data shards into r parity shards, and rebuilds any r lost shards from the
//! rest. Shards can have any length and alignment. The bytes never depend on the CPU.
//! A part of each shard can be coded alone only if [`Codec::range_to_read`] gave its range.
//!
//! ```
//! let codec = ring_codec::Codec::new(4, 2)?;
//! let mut shards = [*b"ring", *b"code", *b"c in", *b" use", [0; 4], [0; 4]];
//! let (data, parity) = shards.split_at_mut(4);
//! codec.encode(data, parity)?;
//!
//! shards[0].fill(0);
//! shards[2].fill(0);
//! codec.reconstruct(&mut shards, &[false, true, false, true, true, true])?;
//! assert_eq!(shards[..4].concat(), b"ringcodec in use");
//! # Ok::<(), ring_codec::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Protect one byte string | [`Codec::split`], [`Codec::join`] |
//! | Work in your own buffers | [`Codec::encode`], [`Codec::reconstruct`], [`Codec::reconstruct_some`] |
//! | Work on one slice of all the shards | [`Codec::allocate`], [`Codec::encode_shards`], [`Codec::reconstruct_data`] |
//! | Fill in shards that are `None` | [`Codec::restore`], [`Codec::restore_data`] |
//! | Read only the shards that a repair needs | [`Codec::shards_to_read`], [`Codec::plan`] |
//! | Work on a part of each shard | [`Codec::range_to_read`], [`Codec::reconstruct_range`], [`Codec::encode_range`], [`Codec::verify_range`] |
//! | Change data in place | [`Codec::update`], [`Codec::update_bytes`], [`Codec::update_range`], [`Codec::add_shard`], [`Codec::plan_update`] |
//! | Find silent corruption | [`Codec::verify`], [`Codec::locate`], [`Codec::correct`] |
//!
//! A codec keeps the plans for the losses and updates that it has seen lately, so the plain calls are
//! as fast as prepared ones.
//!
//! A call that returns an error has written nothing. The crate is `no_std` with `alloc`; the
//! `rayon` feature needs `std`.
#![no_std]

extern crate alloc;

mod builder;
mod check;
mod codec;
mod error;
mod kept;
mod locate;
mod memory;
mod plan;
mod planner;
mod ranges;
mod sets;
mod shard_set;
mod shelf;
mod split;
mod suspects;
mod update;
mod window;

pub use builder::Builder;
pub use codec::Codec;
pub use error::Error;
pub use locate::Damage;
pub use plan::Plan;
pub use ring_core::{Error as ParameterError, Form, Format, Lane, Layout, Parameters, Parts};
pub use ring_simd::{Aligned, Backend, Description, Error as KernelError};
pub use update::UpdatePlan;
