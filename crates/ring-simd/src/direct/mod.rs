//! The calls of network coding, which need no program.

mod mix;
mod multiplier;
mod product;
mod vectorizer;

pub use self::mix::ShiftedSum;
pub use self::multiplier::Multiplier;
pub use self::vectorizer::Vectorizer;
