//! The calls of network coding, which need no program.

mod mix;
mod multiplier;
mod product;

pub use self::mix::ShiftedSum;
pub use self::multiplier::Multiplier;
