//! Checks the buffers of a call, and works out which passes cover them.

mod blocks;
mod frame;
mod gather;
mod last_bytes;
mod passes;
mod pieces;
mod program;
mod scalar;
mod scratch;
mod sum;

pub use self::frame::Buffer;
pub(crate) use self::frame::Frame;
pub(crate) use self::passes::{Course, NONE_WAITING, Queue};
pub use self::program::Program;
pub use self::scratch::SpareScratch;
