//! Which parameters are allowed, and why.

use ring_core::algebra::{Residues, Ring, ZeroSumRing};
use ring_core::{Error, Lane, Layout, Parameters, primes};

#[test]
fn the_default_prime_is_the_smallest_allowed() {
    let cases = [
        (4, 2, 5),
        (6, 3, 7),
        (10, 4, 11),
        (6, 4, 11),
        (2, 4, 5),
        (1, 1, 3),
        (8, 8, 17),
        (252, 4, 257),
    ];
    for (data, parity, prime) in cases {
        assert_eq!(Parameters::default_prime(data, parity), Ok(prime), "{data}+{parity}");
    }
}

#[test]
fn four_parities_refuse_exactly_the_primes_with_a_trinomial_zero_divisor() {
    for p in (5..=primes::MAX_PRIME).filter(|&p| primes::is_odd_prime(p)) {
        let ring = ZeroSumRing::new(Residues::<u8>::new(1).unwrap(), p).unwrap();
        // Substituting a power of x brings every trinomial to the form 1 + x + x^n.
        let trinomial = |n| ring.add(&ring.acting_as(&[1, 1]), &ring.shift(&ring.one(), n));
        let all_units = (2..p).all(|n| ring.is_unit(&trinomial(n)));
        let layout = Layout::new(p, Lane::U8, 64).unwrap();
        assert_eq!(Parameters::with_layout(3, 4, layout).is_ok(), all_units, "p = {p}");
    }
}

#[test]
fn a_shard_is_cut_into_three_parts() {
    let parts = Layout::new(11, Lane::U16, 64).unwrap().parts(4096);
    assert_eq!((parts.blocks, parts.narrow_start), (6, 3840));
    assert_eq!((parts.narrow_packet, parts.tail_start), (24, 4080));
}

#[test]
fn bad_layouts_are_refused() {
    for packet in [0, 6, Layout::MAX_PACKET + 4] {
        let error = Error::PacketSize { packet, lane: 4, max: Layout::MAX_PACKET };
        assert_eq!(Layout::new(5, Lane::U32, packet), Err(error));
    }
    assert_eq!(Lane::from_bits(24), Err(Error::LaneBits { bits: 24 }));
}
