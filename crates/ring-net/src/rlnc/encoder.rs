use super::aligned::Aligned;
use super::element::Element;
use super::mixer::Mixer;
use super::packet::Message;
use super::{Error, Format, Options};

/// Makes any number of packets for each generation of a message.
#[derive(Debug)]
pub struct Encoder<'a> {
    message: Message,
    bytes: &'a [u8],
    /// The last piece, padded with zeros.
    last_piece: Aligned,
    /// For each generation, how many plain pieces have gone out. Empty unless systematic.
    plain_sent: Vec<u8>,
    mixer: Mixer,
    one: Element,
}

impl<'a> Encoder<'a> {
    /// `id` tells this message from all others that its receivers may see.
    pub fn new(
        format: Format,
        id: u64,
        message: &'a [u8],
        options: Options,
    ) -> Result<Self, Error> {
        let (bytes, message) = (message, Message::new(format, id, message.len() as u64)?);
        let mut last_piece = Aligned::zeroed(format.piece_bytes());
        let rest = &bytes[bytes.len() - bytes.len() % format.piece_bytes()..];
        last_piece[..rest.len()].copy_from_slice(rest);
        let plain_sent = vec![0; if options.systematic { message.generations as usize } else { 0 }];
        let (mixer, one) = (
            Mixer::new(format, options.backend, options.rng())?,
            Element::one(format.layout.prime()),
        );
        Ok(Self { message, bytes, last_piece, plain_sent, mixer, one })
    }

    /// The number of generations, at least 1.
    pub fn generations(&self) -> u32 {
        self.message.generations
    }

    /// The number of pieces in a generation, which is the fewest packets that can deliver it.
    pub fn pieces(&self, generation: u32) -> Result<usize, Error> {
        Ok(self.message.span(generation)?.1)
    }

    /// Replaces `packet` with a new packet of a generation.
    pub fn packet(&mut self, generation: u32, packet: &mut Vec<u8>) -> Result<(), Error> {
        let ((span, pieces), format) = (self.message.span(generation)?, self.message.format);
        let (len, bytes, last_piece) =
            (format.piece_bytes(), &self.bytes[span.start as usize..], &*self.last_piece);
        let piece = |index: usize| bytes.get(index * len..(index + 1) * len).unwrap_or(last_piece);
        self.message.write(generation, pieces, packet, |body| {
            body[len..].fill(0);
            let mut set_coefficient = |(index, shift)| {
                self.one.write(
                    shift,
                    format.layout.lane(),
                    body,
                    format.coefficient_place(pieces, index),
                );
            };
            match self
                .plain_sent
                .get_mut(generation as usize)
                .filter(|sent| usize::from(**sent) < pieces)
            {
                Some(sent) => {
                    set_coefficient(((*sent).into(), 0));
                    body[..len].copy_from_slice(piece((*sent).into()));
                    *sent += 1;
                    Ok(())
                }
                None => {
                    self.mixer.draw(pieces);
                    self.mixer.drawn().for_each(set_coefficient);
                    self.mixer.mix(piece, &mut body[..len])
                }
            }
        })
    }
}
