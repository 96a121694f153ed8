//! Random linear network coding over R(2^m, p).
//!
//! A message is cut into pieces, and those are grouped into generations. Each packet is one piece,
//! or a sum of randomly shifted pieces of one generation. Any packets will do, once enough of them
//! are independent. Sources and relays only shift and add.
//!
//! ```
//! use ring_net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};
//!
//! let (message, id) = (vec![7; 10_000], 42);
//! let format = Format::compact(16, 4)?.fitting(1400)?;
//! let mut source = Encoder::new(format, id, &message, Options::seeded(1))?;
//! let mut relay = Recoder::new(id, Options::seeded(2))?;
//! let mut sink = Decoder::new(id, Options::default())?;
//!
//! let mut packet = Vec::new();
//! let decoded = loop {
//!     source.packet(0, &mut packet)?;
//!     relay.receive(&packet)?;
//!     relay.packet(0, &mut packet)?;
//!     if let Received::Decoded { bytes, .. } = sink.receive(&packet)? {
//!         break bytes;
//!     }
//! };
//! assert_eq!(decoded, message);
//! # Ok::<(), ring_net::rlnc::Error>(())
//! ```

mod compact;
mod decoder;
mod done;
mod encoder;
mod error;
mod format;
mod full;
mod message;
mod options;
mod packet;
mod recoder;

pub use decoder::{Decoder, Received};
pub use encoder::Encoder;
pub use error::Error;
pub use format::Format;
pub use options::Options;
pub use recoder::{Kept, Recoder};
