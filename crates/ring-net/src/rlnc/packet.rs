//! Reads a packet of either version. `docs/packet-format.md` gives every field.

use super::error::Error;
use super::format::MAGIC;
use super::message::{Label, Message};
use super::{compact, full};

/// The label and body of a packet of message `id`, which must agree with those that gave `known`.
pub(super) fn read(bytes: &[u8], id: u64, known: Option<Message>) -> Result<(Label, &[u8]), Error> {
    let (label, body) = match bytes.strip_prefix(&MAGIC).ok_or(Error::NotAPacket)? {
        [] | [full::VERSION, ..] => full::read(bytes, id)?,
        [compact::VERSION, ..] => compact::read(bytes, id)?,
        &[version, ..] => return Err(Error::Version { version }),
    };
    if known.is_some_and(|known| known != label.message) {
        return Err(Error::ForeignFormat);
    }
    Ok((label, body))
}
