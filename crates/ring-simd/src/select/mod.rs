//! Every choice of method, variant and threshold. The other stages only carry these out.

mod methods;
mod passes;
mod setting;
mod shapes;
mod strategy;
mod sums;

pub(crate) use self::methods::*;
pub(crate) use self::passes::*;
pub(crate) use self::setting::*;
pub(crate) use self::shapes::*;
pub use self::strategy::Strategy;
pub(crate) use self::sums::*;
