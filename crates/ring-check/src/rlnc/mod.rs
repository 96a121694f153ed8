//! Random linear network coding against the ring's own arithmetic.

mod forgery;
mod reference;
mod relay;

pub use forgery::{Forgery, reseal};
pub use relay::Relay;
