//! Network coding with circular shifts and wrapping adds, on the kernels of `ring-simd`.
//!
//! - [`fec`] protects the datagrams of one lossy link, such as a tunnel.
//! - [`network`] solves and runs a fixed code on any acyclic network.
//! - [`rlnc`] is random linear network coding, for lossy links and relays that recode.
#![forbid(unsafe_code)]

pub mod network;
pub mod rlnc;

pub use ring_core::Lane;
#[doc(inline)]
pub use ring_fec as fec;
pub use ring_simd::{Backend, Error as KernelError};
