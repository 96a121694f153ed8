use super::error::Error;
use super::format::Format;
use super::message::{Message, Pieces};
use super::options::Options;
use super::{compact, full};

/// Makes any number of packets for each generation of a message.
#[derive(Debug)]
pub struct Encoder<'a> {
    message: Message,
    pieces: Pieces<'a>,
    /// For each generation, how many plain pieces have gone out. Empty unless systematic.
    plain_sent: Vec<u8>,
    source: Source,
}

#[derive(Debug)]
enum Source {
    Full(Box<full::Source>),
    Compact(compact::Source),
}

impl<'a> Encoder<'a> {
    /// `id` tells this message from all others that its receivers may see.
    pub fn new(
        format: Format,
        id: u64,
        message: &'a [u8],
        options: Options,
    ) -> Result<Self, Error> {
        let pieces = Pieces::new(message, format.piece_bytes());
        let message = Message::new(format, id, message.len() as u64)?;
        let counted = if options.is_systematic(format) { message.generations } else { 0 };
        let source = if format.is_compact {
            Source::Compact(compact::Source::new(&options)?)
        } else {
            Source::Full(full::Source::new(format, &options)?.into())
        };
        Ok(Self { message, pieces, plain_sent: vec![0; counted as usize], source })
    }

    /// The number of generations, at least 1.
    pub fn generations(&self) -> u32 {
        self.message.generations
    }

    /// The number of pieces in a generation, which is the fewest packets that can deliver it.
    pub fn pieces(&self, generation: u32) -> Result<usize, Error> {
        Ok(self.message.label(generation)?.pieces)
    }

    /// Replaces `packet` with a new packet of a generation.
    pub fn packet(&mut self, generation: u32, packet: &mut Vec<u8>) -> Result<(), Error> {
        let label = &self.message.label(generation)?;
        let sent = self.plain_sent.get_mut(generation as usize);
        let sent = sent.filter(|sent| usize::from(**sent) < label.pieces);
        let plain = sent.map(|sent| std::mem::replace(sent, *sent + 1));
        match &mut self.source {
            Source::Full(source) => source.write(label, plain, self.pieces.of(label), packet),
            Source::Compact(source) => source.write(label, plain, self.pieces.of(label), packet),
        }
    }
}
