//! Datagram packets as `docs/datagrams.md` gives them, with the scalar reference for the parity.

use ring_core::{Format, Lane, Layout, Parameters, reference};
use twox_hash::XxHash3_64;

/// Gives a packet the checksum of its other bytes.
pub fn reseal(packet: &mut [u8]) {
    if let Some((checksum, rest)) = packet.split_first_chunk_mut::<4>() {
        *checksum = (XxHash3_64::oneshot(rest) as u32).to_le_bytes();
    }
}

fn packet(kind: u8, index: usize, first: u64, rest: &[&[u8]]) -> Vec<u8> {
    let header = [0, 0, 0, 0, kind, index as u8];
    let mut packet = [&header, &first.to_le_bytes()[..6], &rest.concat()].concat();
    reseal(&mut packet);
    packet
}

/// The packet of a datagram in the group that starts at number `first`.
pub fn data_packet(first: u64, index: usize, datagram: &[u8]) -> Vec<u8> {
    packet(1, index, first, &[datagram])
}

/// The first `count` parity packets of a group.
pub fn parity_packets(
    first: u64,
    prime: usize,
    datagrams: &[Vec<u8>],
    count: usize,
) -> Vec<Vec<u8>> {
    let row = (2 + datagrams.iter().map(Vec::len).max().unwrap()).div_ceil(prime - 1);
    let symbol = |datagram: &Vec<u8>| {
        let mut symbol = [&(datagram.len() as u16).to_le_bytes(), &datagram[..]].concat();
        symbol.resize(row * (prime - 1), 0);
        symbol
    };
    let layout = Layout::new(prime, Lane::U8, row).unwrap();
    let code = Parameters::with_format_and_layout(datagrams.len(), count, Format::V2, layout);
    let symbols: Vec<_> = datagrams.iter().map(symbol).collect();
    let fields = [datagrams.len() as u8, (prime / 2) as u8];
    let parity = reference::encode(&code.unwrap(), &symbols).unwrap();
    parity.iter().enumerate().map(|(index, it)| packet(2, index, first, &[&fields, it])).collect()
}
