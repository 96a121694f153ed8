//! The algebra of Shum and Hou's *Network Coding Based on Byte-wise Circular Shift and Integer
//! Addition*, and the array code built on it, written to be read.
//!
//! This crate is the oracle for the SIMD back ends. To code data at speed, use `ring-codec`.
//!
//! ```
//! use ring_core::{Parameters, reference};
//!
//! let data = [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12], [13, 14, 15, 16]];
//! let parity = reference::encode(&Parameters::new(4, 2)?, &data)?;
//! assert_eq!(parity, [[28, 32, 36, 40], [34, 219, 238, 1]]);
//! # Ok::<(), ring_core::Error>(())
//! ```
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

pub mod algebra;
mod error;
mod format;
pub mod gf256;
mod layout;
mod parameters;
pub mod primes;
pub mod reference;

pub use error::Error;
pub use format::{Form, Format};
pub use layout::{Lane, Layout, Parts};
pub use parameters::{MAX_SHARDS, Parameters};
