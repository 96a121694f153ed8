//! Sending byte streams through a solved network, a chunk at a time.

use std::io::{Read, Write};

use ring_core::Lane;
use ring_simd::{Backend, Buffer, Builder, Program};

use super::alphabet::Scalar;
use super::packing::Packing;
use super::{Alphabet, Error, Node, Solution, Wire};

/// About how much each wire carries at a time.
const CHUNK_BYTES: usize = 32 << 10;
/// Each chunk of a stream starts with its length, so streams can differ in length and end anywhere.
const PREFIX: Lane = Lane::U16;

impl Solution {
    /// Reads each of the network's `streams` to its end, computes every edge, and writes what the
    /// sinks decode to `outputs`, one for each of [`decodable`](Self::decodable). Returns the number
    /// of m-bit lanes that each edge carried.
    pub fn run(
        &self,
        streams: &mut [impl Read],
        outputs: &mut [impl Write],
        backend: Backend,
    ) -> Result<u64, Error> {
        let (network, alphabet, demands) =
            (&self.network, self.network.alphabet, self.decodable().collect::<Vec<_>>());
        for (what, expected, actual) in [
            ("streams", network.streams.len(), streams.len()),
            ("outputs", demands.len(), outputs.len()),
        ] {
            if expected != actual {
                return Err(Error::Count { what, expected, actual });
            }
        }
        let coder = |coefficients: &Vec<_>| {
            program(
                alphabet,
                backend,
                coefficients.iter().map(|coefficient| alphabet.scalar(coefficient)),
            )
        };
        let coders = self.coefficients.iter().map(coder).collect::<Result<Vec<_>, _>>()?;
        let decoders = demands
            .iter()
            .map(|demand| program(alphabet, backend, demand.factors.iter().cloned()))
            .collect::<Result<Vec<_>, _>>()?;

        let layout = alphabet.layout();
        let blank = vec![0; CHUNK_BYTES / layout.block_bytes() * layout.block_bytes()];
        let packing = Packing { lane: layout.lane(), bits: alphabet.bits() - self.spare_bits() };
        let (mut wires, mut lanes) = (vec![blank.clone(); streams.len() + coders.len()], blank);
        let (mut chunk, mut bytes) = (vec![0; packing.capacity(&lanes)], Vec::new());
        let (room, mut has_ended, mut carried) =
            (chunk.len() - PREFIX.bytes(), vec![false; streams.len()], 0);
        let mix = |program: &Program, node: &Node, wires: &[Vec<u8>], output: &mut [u8]| {
            program.run(
                network
                    .at(node, wires)
                    .into_iter()
                    .map(|input| Buffer::Input(input))
                    .chain([Buffer::Output(output)]),
            )
        };

        while has_ended.contains(&false) {
            for (n, stream) in streams.iter_mut().enumerate() {
                bytes.clear();
                let read =
                    stream.take(if has_ended[n] { 0 } else { room as u64 }).read_to_end(&mut bytes);
                has_ended[n] = read
                    .map_err(|cause| Error::Read { stream: network.streams[n].clone(), cause })?
                    < room;
                chunk.fill(0);
                PREFIX.write(&mut chunk, 0, bytes.len() as u64);
                chunk[PREFIX.bytes()..][..bytes.len()].copy_from_slice(&bytes);
                packing.pack(&chunk, &mut wires[n]);
            }
            for &edge in &network.edge_order {
                mix(&coders[edge.index()], network.tail(edge), &wires, &mut lanes)?;
                std::mem::swap(&mut wires[network.slot(Wire::Edge(edge))], &mut lanes);
            }
            for ((demand, decoder), output) in demands.iter().zip(&decoders).zip(&mut *outputs) {
                mix(decoder, &network.graph[demand.node], &wires, &mut lanes)?;
                packing.unpack(&lanes, demand.spare_bits().unwrap_or(0), &mut chunk);
                let decoded = &chunk[PREFIX.bytes()..][..room.min(PREFIX.read(&chunk, 0) as usize)];
                output
                    .write_all(decoded)
                    .map_err(|cause| Error::Write { sink: demand.sink.clone(), cause })?;
            }
            carried += (lanes.len() / layout.lane().bytes()) as u64;
        }
        for (demand, output) in demands.iter().zip(outputs) {
            output.flush().map_err(|cause| Error::Write { sink: demand.sink.clone(), cause })?;
        }
        Ok(carried)
    }
}

/// The sum of some inputs times scalars. Only a scalar that is no short sum of shifts is multiplied.
fn program(
    alphabet: Alphabet,
    backend: Backend,
    factors: impl Iterator<Item = Scalar>,
) -> Result<Program, Error> {
    let minus_one = u64::MAX >> (64 - alphabet.bits());
    let mut builder = Builder::new(backend, alphabet.layout())?;
    let sum = builder.register();
    for (input, factor) in factors.enumerate() {
        let (value, mut terms) = (builder.load(input), vec![sum.term()]);
        let factors = [factor.coefficients(), &[0]].concat();
        // All the shifts sum to zero, so S^(p-1) has been written as minus the others.
        let common =
            if factors.iter().filter(|&&factor| factor == minus_one).count() > factors.len() / 2 {
                minus_one
            } else {
                0
            };
        let sparse = factors.iter().map(|factor| factor.wrapping_sub(common) & minus_one);
        if sparse.clone().all(|factor| factor <= 1 || factor == minus_one) {
            let signed = |(shift, factor)| {
                if factor == 1 { value.term().shifted(shift) } else { -value.term().shifted(shift) }
            };
            terms.extend((0..).zip(sparse).filter(|&(_, factor)| factor != 0).map(signed));
        } else {
            builder.multiply(value, &factors);
            terms.push(value.term());
        }
        builder.assign(sum, &terms);
        builder.clear(value);
    }
    builder.store(0, &[sum.term()]);
    Ok(builder.finish()?)
}
