//! Forward error correction for a stream of datagrams. It does no I/O and reads no clock.
//!
//! A [`Sender`] wraps each datagram in a packet at once. After every k of them, a *group*, it adds r
//! parity packets. A [`Receiver`] delivers each datagram as it arrives, and the lost ones of a group as
//! soon as it has as many of its packets as it had datagrams.
//!
//! ```
//! use ring_fec::{Receiver, Sender};
//!
//! let (mut sender, mut packets) = (Sender::new(10, 3)?, Vec::new());
//! for datagram in ["lost", "on the", "way"] {
//!     sender.send(datagram.as_bytes(), |packet| packets.push(packet.to_vec()))?;
//! }
//! sender.flush(|packet| packets.push(packet.to_vec()))?;
//!
//! let (mut receiver, mut delivered) = (Receiver::new(), Vec::new());
//! for packet in &packets[2..] {
//!     receiver.receive(packet, |datagram| delivered.push(datagram.to_vec()))?;
//! }
//! assert_eq!(delivered, [&b"way"[..], b"lost", b"on the"]);
//! assert_eq!(receiver.counts().recovered, 2);
//! # Ok::<(), ring_fec::Error>(())
//! ```
#![forbid(unsafe_code)]

mod cycle;
mod elimination;
mod error;
mod held;
mod number;
mod options;
mod packet;
#[cfg(test)]
mod proof;
mod receiver;
mod sender;
mod solver;
mod sources;
mod streams;
mod symbol;
mod table;

pub use error::Error;
pub use options::{ReceiverOptions, SenderOptions};
pub use receiver::{Counts, Receiver};
pub use ring_simd::{Backend, Error as KernelError};
pub use sender::Sender;
pub use symbol::MAX_DATAGRAM_BYTES;
