//! Generates the kernels of `ring-simd` when that is built. It is internal to ringcodec, and its
//! interface may change in any release.
//!
//! ```text
//! catalogue -> describe -> allocate -> walk -> print
//! which ones   the maths   registers   row addresses   x86, NEON or `wide`
//! ```
//!
//! To see a kernel: `cargo run -p ring-gen -- avx2 8 "sweep p=5 powers=2 inputs=4"`.
#![cfg_attr(not(feature = "generate"), no_std)]
#![forbid(unsafe_code)]
#![doc(hidden)]

pub mod frame;
mod key;
mod target;

pub use key::{Form, first_slot};
pub use target::{MIX_VECTORS, Target, WRAPPED_ROWS};

#[cfg(feature = "generate")]
mod allocate;
#[cfg(feature = "generate")]
mod catalogue;
#[cfg(feature = "generate")]
pub mod code;
#[cfg(feature = "generate")]
mod compile;
#[cfg(feature = "generate")]
mod describe;
#[cfg(feature = "generate")]
mod kernel;
#[cfg(feature = "generate")]
pub mod print;
#[cfg(feature = "generate")]
mod walk;

#[cfg(feature = "generate")]
pub use {catalogue::catalogue, compile::compile, kernel::Action, kernel::Kernel};
