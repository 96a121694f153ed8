//! The packets of `ring_net::fec` over a Reed-Solomon library.
//!
//! It does less than the real receiver: it holds one group, so it survives no reordering, duplicate or
//! restart. It copies each datagram once at each end, and allocates nothing of its own.

use twox_hash::XxHash3_64;

use crate::Link;

const HEADER: usize = 12;
const PARITY_HEADER: usize = 14;
/// The room before each symbol, which is aligned.
const LEAD: usize = 64;
const SLOT: usize = 25 * 64;
const MOST_PACKETS: usize = 30;

pub trait Library {
    fn encode(&mut self, shards: &mut [&mut [u8]]);
    fn rebuild(&mut self, shards: &mut [(&mut [u8], bool)]);
}

impl Library for tape_reed_solomon::ReedSolomon {
    fn encode(&mut self, shards: &mut [&mut [u8]]) {
        Self::encode(self, shards).unwrap();
    }

    fn rebuild(&mut self, shards: &mut [(&mut [u8], bool)]) {
        self.reconstruct_data(shards).unwrap();
    }
}

impl Library for reed_solomon_erasure::galois_8::ReedSolomon {
    fn encode(&mut self, shards: &mut [&mut [u8]]) {
        Self::encode(self, shards).unwrap();
    }

    fn rebuild(&mut self, shards: &mut [(&mut [u8], bool)]) {
        self.reconstruct_data(shards).unwrap();
    }
}

/// The symbols of one group.
struct Slots {
    memory: ring_codec::Aligned,
    lengths: [Option<usize>; MOST_PACKETS],
    count: usize,
    first: u64,
}

impl Slots {
    fn new() -> Self {
        let memory = ring_codec::Aligned::try_zeroed(MOST_PACKETS * SLOT).unwrap();
        Self { memory, lengths: [None; _], count: 0, first: 0 }
    }

    fn begin(&mut self, first: u64) {
        (self.lengths, self.count, self.first) = ([None; _], 0, first);
    }

    /// Frames the datagrams among the first `k`, and returns every symbol with whether it is there.
    fn symbols(&mut self, k: usize, size: usize) -> [(&mut [u8], bool); MOST_PACKETS] {
        let mut slots = self.memory.chunks_mut(SLOT);
        std::array::from_fn(|n| {
            let symbol = &mut slots.next().unwrap()[LEAD..][..size];
            if let Some(len) = self.lengths[n].filter(|_| n < k) {
                symbol[..2].copy_from_slice(&(len as u16).to_le_bytes());
                symbol[2 + len..].fill(0);
            }
            (symbol, self.lengths[n].is_some())
        })
    }
}

pub struct Framed<L> {
    library: L,
    code: (usize, usize),
    /// Symbols are a multiple of this, since a library may be slow on other lengths.
    unit: usize,
    sending: Slots,
    receiving: Slots,
}

impl<L: Library> Framed<L> {
    pub fn new(library: L, code: (usize, usize), unit: usize) -> Self {
        Self { library, code, unit, sending: Slots::new(), receiving: Slots::new() }
    }

    fn receive(
        (library, slots, (k, r)): (&mut L, &mut Slots, (usize, usize)),
        packet: &[u8],
        deliver: &mut dyn FnMut(&[u8]),
    ) {
        assert_eq!(packet[..4], checksum(packet));
        let fields = u64::from_le_bytes(packet[4..HEADER].try_into().unwrap());
        if fields >> 16 != slots.first {
            slots.begin(fields >> 16);
        }
        if slots.count == k {
            return;
        }
        let (is_parity, index) = (packet[4] == 2, usize::from(packet[5]));
        let (n, at, header) =
            if is_parity { (k + index, 0, PARITY_HEADER) } else { (index, 2, HEADER) };
        let payload = &packet[header..];
        slots.memory[n * SLOT + LEAD + at..][..payload.len()].copy_from_slice(payload);
        (slots.lengths[n], slots.count) = (Some(payload.len()), slots.count + 1);
        if !is_parity {
            deliver(payload);
        } else if slots.count == k {
            let lengths = slots.lengths;
            let mut symbols = slots.symbols(k, payload.len());
            library.rebuild(&mut symbols[..k + r]);
            for ((symbol, _), _) in symbols[..k].iter().zip(lengths).filter(|it| it.1.is_none()) {
                deliver(&symbol[2..][..u16::from_le_bytes([symbol[0], symbol[1]]).into()]);
            }
        }
    }
}

impl<L: Library> Link for Framed<L> {
    fn carry(
        &mut self,
        datagram: &[u8],
        arrives: &mut dyn FnMut() -> bool,
        deliver: &mut dyn FnMut(&[u8]),
    ) {
        let Self { library, code: (k, r), unit, sending, receiving } = self;
        let (k, r, first, index) = (*k, *r, sending.first, sending.count);
        let mut emit = |library: &mut L, packet: &mut [u8], kind: u64, index: usize| {
            packet[4..HEADER]
                .copy_from_slice(&(first << 16 | (index as u64) << 8 | kind).to_le_bytes());
            let sum = checksum(packet);
            packet[..4].copy_from_slice(&sum);
            if arrives() {
                Self::receive((library, receiving, (k, r)), packet, deliver);
            }
        };
        let packet =
            &mut sending.memory[index * SLOT + LEAD + 2 - HEADER..][..HEADER + datagram.len()];
        packet[HEADER..].copy_from_slice(datagram);
        emit(library, packet, 1, index);
        (sending.lengths[index], sending.count) = (Some(datagram.len()), index + 1);
        if sending.count == k {
            let size =
                (2 + sending.lengths.iter().flatten().max().unwrap()).next_multiple_of(*unit);
            library.encode(&mut sending.symbols(k, size).map(|(symbol, _)| symbol)[..k + r]);
            for index in 0..r {
                let packet = &mut sending.memory[(k + index) * SLOT + LEAD - PARITY_HEADER..];
                packet[HEADER..PARITY_HEADER].copy_from_slice(&[k as u8, r as u8]);
                emit(library, &mut packet[..PARITY_HEADER + size], 2, index);
            }
            sending.begin(first + k as u64);
        }
    }
}

fn checksum(packet: &[u8]) -> [u8; 4] {
    (XxHash3_64::oneshot(&packet[4..]) as u32).to_le_bytes()
}
