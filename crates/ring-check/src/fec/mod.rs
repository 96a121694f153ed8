//! Protected datagrams against a model that keeps every packet.

mod forgery;
mod link;
mod reference;

pub use forgery::Forgery;
pub use link::Link;
pub use reference::{data_packet, parity_packets, reseal};
