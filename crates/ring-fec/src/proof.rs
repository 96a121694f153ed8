//! The arithmetic of cycles, proved for some shapes.

use ring_simd::Vectorizer;

use super::cycle::{Cycles, Shape, Weighted};
use crate::Backend;

/// Each function is linear and never branches on data, so a basis proves it for a shape. The shapes
/// lie on both sides of each size of chunk.
#[test]
fn every_unit_vector_goes_to_its_place() {
    let shapes = [
        (3, 1),
        (3, 43),
        (3, 64),
        (3, 65),
        (3, 86),
        (3, 130),
        (3, 160),
        (3, 171),
        (3, 193),
        (3, 257),
        (5, 129),
        (11, 23),
        (257, 1),
    ];
    for (backend, (prime, row)) in Backend::available().flat_map(|b| shapes.map(|s| (b, s))) {
        let shape = Shape { prime, row };
        let cycles = Cycles::new(shape, Vectorizer::new(backend).unwrap());
        let (stored, len) = (shape.stored_bytes(), shape.cycle_bytes());
        for unit in 0..stored {
            let mut cycle = vec![0xA5; shape.room()];
            cycle[..stored].fill(0);
            cycle[unit] = 1;
            cycles.close(&mut cycle, unit + 1);
            let shifted = |offset: usize, weight: u8| {
                let mut bytes = vec![0u8; len];
                bytes[(len + unit - offset) % len] = weight;
                bytes[(len + stored + unit % row - offset) % len] = weight.wrapping_neg();
                bytes
            };
            for power in 0..prime {
                let offset = power * row;
                let (term, mut out) =
                    (cycles.term(0, power + 250 * prime), vec![0x5A; shape.room()]);
                cycles.sum((&mut out, len), &cycle, None, &[term; 2]);
                assert_eq!(out[..len], shifted(offset, 2));
                cycles.sum((&mut out, len), &cycle, Some(term), &[term; 4]);
                assert_eq!(out[..len], shifted(offset, 253));
                cycles.add_product(
                    &mut out,
                    &[Weighted { power: power as u16, weight: 201 }; 2],
                    &cycle,
                );
                assert_eq!(out[..len], shifted(offset, 143));

                let (other, mut out) =
                    ((power + 1 + unit % (prime - 1)) % prime, vec![0; shape.room()]);
                cycles.subtract(&mut out, power, &cycle);
                assert_eq!(out[..len], shifted(offset, 255));
                let term = Weighted { power: other as u16, weight: 1 };
                cycles.add_product(&mut out, &[term], &cycle);
                cycles.divide(&mut out, (other, power), &mut vec![0x5A; shape.scratch_bytes()]);
                assert_eq!(out[..len + row.min(256)], cycle[..len + row.min(256)]);
            }
        }
    }
}
