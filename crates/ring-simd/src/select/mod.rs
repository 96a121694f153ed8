//! Every choice of method, variant and threshold. The other stages only carry these out.

mod methods;
mod passes;
mod strategy;

pub(crate) use self::methods::*;
pub(crate) use self::passes::*;
pub use self::strategy::Strategy;
