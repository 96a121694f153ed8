//! Ring laws, for every modulus and a spread of primes.

use std::fmt::Debug;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use ring_core::Error;
use ring_core::algebra::{self, CyclicRing, GaloisRing, Residues, Ring, Word, ZeroSumRing};

fn obeys_the_laws<R: Ring<Element: Debug>>(ring: &R, [a, b, c]: &[R::Element; 3]) {
    assert_eq!(ring.add(a, b), ring.add(b, a));
    assert_eq!(ring.add(&ring.add(a, b), c), ring.add(a, &ring.add(b, c)));
    assert_eq!(&ring.add(a, &ring.zero()), a);
    assert_eq!(ring.add(a, &ring.neg(a)), ring.zero());
    assert_eq!(&ring.add(&ring.sub(a, b), b), a);
    assert_eq!(ring.mul(a, b), ring.mul(b, a));
    assert_eq!(ring.mul(&ring.mul(a, b), c), ring.mul(a, &ring.mul(b, c)));
    assert_eq!(&ring.mul(a, &ring.one()), a);
    assert_eq!(ring.mul(a, &ring.add(b, c)), ring.add(&ring.mul(a, b), &ring.mul(a, c)));
    assert_eq!(
        ring.inverse(a).map(|inverse| ring.mul(a, &inverse)),
        ring.is_unit(a).then(|| ring.one())
    );
    assert_eq!(ring.is_unit(&ring.mul(a, b)), ring.is_unit(a) && ring.is_unit(b));
    assert!(!ring.is_unit(&ring.add(a, a)));
}

fn residues_wrap<W: Word>(values: [u64; 3]) {
    for bits in 1..=W::BITS {
        let z = Residues::<W>::new(bits).unwrap();
        let elements = values.map(|value| z.element(value));
        obeys_the_laws(&z, &elements);
        let [a, b, _] = values.map(u128::from);
        assert_eq!(u128::from(z.add(&elements[0], &elements[1]).into()), (a + b) % (1 << bits));
        assert_eq!(u128::from(z.mul(&elements[0], &elements[1]).into()), (a * b) % (1 << bits));
    }
}

fn coefficients() -> impl Strategy<Value = Vec<u64>> {
    prop::collection::vec(any::<u64>(), 0..140)
}

fn any_prime() -> impl Strategy<Value = usize> {
    prop::sample::select(&[3, 5, 7, 11, 13, 17, 31, 67, 131, 257][..])
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn residues(values: [u64; 3]) {
        residues_wrap::<u8>(values);
        residues_wrap::<u16>(values);
        residues_wrap::<u32>(values);
        residues_wrap::<u64>(values);
    }

    #[test]
    fn cyclic_and_zero_sum_rings(
        bits in 1..=64u32, p in any_prime(), n in 0..600usize,
        values in prop::array::uniform3(coefficients()),
    ) {
        let z = Residues::new(bits).unwrap();
        let (cyclic, ring) = (CyclicRing::new(z, p).unwrap(), ZeroSumRing::new(z, p).unwrap());
        obeys_the_laws(&cyclic, &values.each_ref().map(|value| cyclic.element(value)));
        obeys_the_laws(&ring, &values.each_ref().map(|value| ring.element(value)));

        let a = ring.element(&values[0]);
        let mut x_to_the_n = vec![0; n];
        x_to_the_n.push(1);
        prop_assert_eq!(ring.shift(&a, n), cyclic.mul(&cyclic.element(&x_to_the_n), &a));
        prop_assert_eq!(ring.shift(&a, 1), ring.mul(&ring.s(), &a));
        prop_assert_eq!(&ring.shift_back(&ring.shift(&a, n), n), &a);
        prop_assert_eq!(ring.mul(&ring.acting_as(&values[1]), &a), cyclic.mul(&cyclic.element(&values[1]), &a));
    }

    #[test]
    fn phi_is_an_isomorphism(
        bits in 1..=64u32, p in prop::sample::select(&[3, 5, 11, 13, 19, 67][..]),
        values in prop::array::uniform3(coefficients()),
    ) {
        let z = Residues::new(bits).unwrap();
        let (cyclic, galois) = (CyclicRing::new(z, p).unwrap(), GaloisRing::new(z, p).unwrap());
        obeys_the_laws(&galois, &values.each_ref().map(|value| galois.element(value)));
        let [a, b, _] = values.map(|value| cyclic.element(&value));
        let ((ua, va), (ub, vb)) = (galois.phi(&a), galois.phi(&b));
        prop_assert_eq!(galois.phi(&cyclic.add(&a, &b)), (z.add(&ua, &ub), galois.add(&va, &vb)));
        prop_assert_eq!(galois.phi(&cyclic.mul(&a, &b)), (z.mul(&ua, &ub), galois.mul(&va, &vb)));
        prop_assert_eq!(galois.shift(&va, 1), galois.mul(&galois.element(&[0, 1]), &va));
        prop_assert_eq!(galois.phi_inverse(ua, &va), a);
        prop_assert_eq!(galois.phi_inverse(0, &galois.one()), galois.embedding().one());
    }

    #[test]
    fn division_undoes_a_difference_of_shifts(
        bits in 1..=64u32, p in any_prime(), a in 0..300usize, b in 0..300usize, y in coefficients(),
    ) {
        let ring = ZeroSumRing::new(Residues::new(bits).unwrap(), p).unwrap();
        let y = ring.element(&y);
        let q = ring.sub(&ring.shift(&y, a), &ring.shift(&y, b));
        prop_assert_eq!(ring.divide_by_shift_difference(&q, a, b), (a % p != b % p).then_some(y));
    }

    #[test]
    fn a_system_solves_exactly_when_its_determinant_is_a_unit(
        bits in 1..=64u32, p in prop::sample::select(&[3, 7, 17, 31][..]),
        entries in prop::array::uniform6(coefficients()),
    ) {
        let ring = ZeroSumRing::new(Residues::new(bits).unwrap(), p).unwrap();
        let [a, b, c, d, x, y] = entries.map(|entry| ring.element(&entry));
        let regular = ring.is_unit(&ring.sub(&ring.mul(&a, &d), &ring.mul(&b, &c)));
        let (matrix, unknowns) = ([vec![a, b], vec![c, d]], vec![x, y]);
        let solution = algebra::solve(&ring, &matrix, &algebra::product(&ring, &matrix, &unknowns));
        prop_assert_eq!(solution, if regular { Ok(unknowns) } else { Err(Error::Singular) });
    }
}

#[test]
fn a_regular_matrix_without_any_unit_entry_inverts() {
    let ring = ZeroSumRing::new(Residues::<u8>::native(), 7).unwrap();
    let [a, b] = [[1, 1, 0, 1], [1, 0, 1, 1]].map(|factor_of_m_7| ring.acting_as(&factor_of_m_7));
    assert!(!ring.is_unit(&a) && !ring.is_unit(&b));
    let matrix = [vec![a.clone(), b.clone()], vec![b, a]];
    let unknowns = vec![ring.element(&[1, 2, 3]), ring.element(&[9, 8, 7, 6])];
    let right = algebra::product(&ring, &matrix, &unknowns);
    assert_eq!(algebra::solve(&ring, &matrix, &right), Ok(unknowns));
}

#[test]
fn bad_rings_and_systems_are_refused() {
    let z = Residues::<u8>::native();
    assert_eq!(Residues::<u8>::new(0), Err(Error::ModulusBits { bits: 0, max: 8 }));
    assert_eq!(Residues::<u64>::new(65), Err(Error::ModulusBits { bits: 65, max: 64 }));
    for prime in [0, 1, 2, 9, 263, usize::MAX] {
        assert_eq!(CyclicRing::new(z, prime), Err(Error::NotAnOddPrime { prime }));
    }
    assert_eq!(GaloisRing::new(z, 7), Err(Error::NotAGaloisPrime { prime: 7 }));
    assert_eq!(
        algebra::solve(&z, &[vec![1, 2]], &[1]),
        Err(Error::NotSquare { rows: 1, actual: 2 })
    );
    assert_eq!(algebra::solve(&z, &[vec![1]], &[]), Err(Error::NotSquare { rows: 1, actual: 0 }));
}
