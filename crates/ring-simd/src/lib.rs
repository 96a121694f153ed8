//! The SIMD kernels of ringcodec, behind a safe interface.
//!
//! A [`Builder`] records a linear map over the columns of some buffers as a short [`Program`] of
//! shifts, sums and divisions. The program then runs on any [`Backend`], one block at a time so
//! that intermediate values stay in the L1 cache. Most users want `ring-codec` or `ring-net`.
//!
//! The folders follow a program to the CPU: `record`, `steps`, `select`, `lower`, `link`, `run`, `kernels`.
//!
//! ```
//! use ring_simd::{Backend, Buffer, Builder, Lane, Layout};
//!
//! let mut builder = Builder::new(Backend::best(), Layout::new(5, Lane::U8, 64)?)?;
//! let (a, b) = (builder.load(0), builder.load(1));
//! builder.store(0, &[a.term(), b.term().shifted(1)]);
//! let program = builder.finish()?;
//!
//! let mut sum = [0; 4];
//! program.run([Buffer::Input(&[1, 2, 3, 4]), Buffer::Input(&[5, 6, 7, 8]), Buffer::Output(&mut sum)])?;
//! assert_eq!(sum, [7, 9, 11, 234]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]
#![allow(unsafe_code, reason = "this crate hands the caller's buffers to the kernels")]

extern crate alloc;

mod aligned;
mod backend;
mod direct;
mod error;
mod kernels;
mod link;
mod lower;
mod record;
mod run;
mod select;
mod steps;

pub use aligned::Aligned;
pub use backend::Backend;
pub use direct::Multiplier;
pub use error::Error;
#[cfg(feature = "probe")]
#[doc(hidden)]
pub use kernels::probe;
pub use record::{Builder, Destination, PowerSum, Register, Term};
pub use ring_core::{Error as ParameterError, Lane, Layout, Parts};
pub use run::{Buffer, Program};
pub use steps::Description;
// These are for ringcodec's own crates.
#[doc(hidden)]
pub use {direct::ShiftedSum, kernels::Vectorizer, run::SpareScratch, select::Strategy};
