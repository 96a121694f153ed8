use ring_core::algebra::Ring;
use ring_core::reference::Columns;
use ring_core::{Lane, Layout};
use ring_simd::Aligned;

use super::format::MAX_PIECES;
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
    shifts: Shifts,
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
        let (mixer, shifts) =
            (Mixer::new(format, options.backend, options.rng())?, Shifts::new(format.layout));
        Ok(Self { message, bytes, last_piece, plain_sent, mixer, shifts })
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
            let (payload, coefficients) = body.split_at_mut(len);
            match self
                .plain_sent
                .get_mut(generation as usize)
                .filter(|sent| usize::from(**sent) < pieces)
            {
                Some(sent) => {
                    let mut shifts = [format.layout.prime() as u8; MAX_PIECES];
                    shifts[usize::from(*sent)] = 0;
                    self.shifts.write(&shifts[..pieces], coefficients);
                    payload.copy_from_slice(piece((*sent).into()));
                    *sent += 1;
                    Ok(())
                }
                None => {
                    self.shifts.write(self.mixer.draw(pieces, pieces), coefficients);
                    self.mixer.mix(piece, payload)
                }
            }
        })
    }
}

/// The coefficients that a source uses.
#[derive(Debug)]
struct Shifts {
    lane: Lane,
    /// For each stored row, its value in S⁰ to S^(p-1), and then in zero.
    rows: Vec<[u64; 16]>,
}

impl Shifts {
    fn new(layout: Layout) -> Self {
        let (one, p) = (Columns::new(layout).ring().one(), layout.prime());
        let row = |t: usize| {
            std::array::from_fn(|n| if n < p { one.coefficients()[(t + n) % p] } else { 0 })
        };
        Self { lane: layout.lane(), rows: (0..p - 1).map(row).collect() }
    }

    fn write(&self, shifts: &[u8], coefficients: &mut [u8]) {
        match self.lane {
            Lane::U8 => self.write_lanes::<1>(shifts, coefficients),
            Lane::U16 => self.write_lanes::<2>(shifts, coefficients),
            Lane::U32 => self.write_lanes::<4>(shifts, coefficients),
            Lane::U64 => self.write_lanes::<8>(shifts, coefficients),
        }
    }

    /// The coefficients are laid out like a shard: whole blocks, then a narrow one.
    fn write_lanes<const BYTES: usize>(&self, shifts: &[u8], coefficients: &mut [u8]) {
        let mut lanes = coefficients.as_chunks_mut::<BYTES>().0.iter_mut();
        for block in shifts.chunks(Layout::DEFAULT_PACKET / BYTES) {
            for row in &self.rows {
                for (&shift, lane) in block.iter().zip(&mut lanes) {
                    lane.copy_from_slice(&row[usize::from(shift % 16)].to_le_bytes()[..BYTES]);
                }
            }
        }
    }
}
