//! Records arithmetic on columns as steps.

mod builder;
mod power_sums;
mod term;

pub use self::builder::Builder;
pub use self::term::{Destination, PowerSum, Register, Term};
