//! The loops around the kernels: which passes cover a range of the buffers.

mod blocks;
mod gather;
mod large;
mod last_bytes;
mod passes;
mod staging;
mod sum;

pub(crate) use blocks::Blocks;
pub(crate) use last_bytes::{LastBytes, by_reference};
pub(crate) use passes::Job;
pub(crate) use sum::Sum;
