//! Packet format 2, over R(2¹⁶, 3), in which each packet says as briefly as it can what it holds.

mod coefficients;
mod generation;
mod held;
mod packet;
mod rank;
mod recipe;
mod shifts;
mod source;

pub(super) use generation::Generation;
pub(super) use held::Held;
pub(super) use packet::{VERSION, read};
pub(super) use source::Source;
