//! `ring_net::fec` over a Reed-Solomon library: our own packets and receiver, with another solver.

macro_rules! borrow {
    ($($name:ident $path:literal)*) => {
        $(#[allow(dead_code, reason = "only the receiver's part is used")]
        #[path = $path]
        mod $name;)*
    };
}
borrow! {
    cycle "../../../../crates/ring-fec/src/cycle.rs"
    error "../../../../crates/ring-fec/src/error.rs"
    held "../../../../crates/ring-fec/src/held.rs"
    number "../../../../crates/ring-fec/src/number.rs"
    options "../../../../crates/ring-fec/src/options.rs"
    packet "../../../../crates/ring-fec/src/packet.rs"
    receiver "../../../../crates/ring-fec/src/receiver.rs"
    streams "../../../../crates/ring-fec/src/streams.rs"
    symbol "../../../../crates/ring-fec/src/symbol.rs"
}
mod library;
mod solver;

use ring_codec::Aligned;

use self::cycle::Shape;
use self::library::{Library, MOST_PACKETS, SLOT_BYTES};
use self::number::Number;
use self::packet::{Code, DATA_HEADER_BYTES, Header, PARITY_HEADER_BYTES};
use self::receiver::Receiver;
use self::symbol::LENGTH_BYTES;
use crate::Link;

/// The room for a header before each symbol, which stays aligned.
const LEAD: usize = 64;

pub(crate) struct Framed {
    library: Box<dyn Library>,
    code: (usize, usize),
    /// What the packets claim, and what the length of a symbol is a multiple of.
    prime_and_unit: (usize, usize),
    slots: Aligned,
    lengths: Vec<usize>,
    first: Number,
    receiver: Receiver,
}

impl Framed {
    /// Symbols are as long as ours, or with `is_padded` whole vectors, since a library may prefer that.
    pub fn new(
        library: fn(usize, usize) -> Box<dyn Library>,
        (k, r): (usize, usize),
        is_padded: bool,
    ) -> Self {
        let prime_and_unit = match (r <= 4, is_padded) {
            (true, false) => (11, 10),
            (true, true) => (17, 64),
            (false, false) => (47, 46),
            (false, true) => (47, 23 * 64),
        };
        solver::NEXT.set(Some((library(k, r), r)));
        let slots = Aligned::try_zeroed(MOST_PACKETS * SLOT_BYTES).unwrap();
        let (first, receiver) = (Number::wrapping(0), Receiver::new());
        Self {
            library: library(k, r),
            code: (k, r),
            prime_and_unit,
            slots,
            lengths: Vec::new(),
            first,
            receiver,
        }
    }
}

impl Link for Framed {
    fn carry(
        &mut self,
        datagram: &[u8],
        arrives: &mut dyn FnMut() -> bool,
        deliver: &mut dyn FnMut(&[u8]),
    ) {
        let Self {
            library,
            code: (k, r),
            prime_and_unit: (prime, unit),
            slots,
            lengths,
            first,
            receiver,
        } = self;
        let mut emit = |packet: &mut [u8], index: usize, code| {
            Header { first: *first, index: index as u8, code }.seal(packet);
            if arrives() {
                receiver.receive(packet, &mut *deliver).unwrap();
            }
        };
        let start = lengths.len() * SLOT_BYTES + LEAD + LENGTH_BYTES - DATA_HEADER_BYTES;
        let packet = &mut slots[start..][..DATA_HEADER_BYTES + datagram.len()];
        packet[DATA_HEADER_BYTES..].copy_from_slice(datagram);
        emit(packet, lengths.len(), None);
        lengths.push(datagram.len());
        if lengths.len() < *k {
            return;
        }

        let size = (LENGTH_BYTES + lengths.iter().max().unwrap()).next_multiple_of(*unit);
        let shape = Shape { prime: *prime, row: size / (*prime - 1) };
        let mut symbols: [&mut [u8]; MOST_PACKETS] = Default::default();
        for (symbol, slot) in symbols[..*k + *r].iter_mut().zip(slots.chunks_mut(SLOT_BYTES)) {
            *symbol = &mut slot[LEAD..][..size];
        }
        symbols
            .iter_mut()
            .zip(lengths.drain(..))
            .for_each(|(at, len)| symbol::frame(at, len, shape));
        library.encode(&mut symbols[..*k + *r]);
        for index in 0..*r {
            let packet = &mut slots[(*k + index) * SLOT_BYTES + LEAD - PARITY_HEADER_BYTES..];
            emit(
                &mut packet[..PARITY_HEADER_BYTES + size],
                index,
                Some(Code { datagrams: *k, shape }),
            );
        }
        *first = first.plus(*k);
    }
}
