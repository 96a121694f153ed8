//! Packet format 1, in which every packet has a full list of coefficients, over any of several rings.

mod echelon;
mod element;
mod generation;
mod held;
mod mixer;
mod packet;
mod source;

pub(super) use generation::Generation;
pub(super) use held::Held;
pub(super) use mixer::Mixer;
pub(super) use packet::{VERSION, read};
pub(super) use source::Source;
