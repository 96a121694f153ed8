//! Checks the buffers of a call, and works out which passes cover them.

mod blocks;
mod frame;
mod gather;
mod large;
mod last_bytes;
mod passes;
mod program;
mod scalar;
mod scratch;
mod staging;
mod sum;

pub use self::frame::Buffer;
pub(crate) use self::frame::Frame;
pub(crate) use self::passes::{Course, NONE_WAITING, Queue};
pub use self::program::Program;
pub(crate) use self::program::Recording;
pub use self::scratch::SpareScratch;
