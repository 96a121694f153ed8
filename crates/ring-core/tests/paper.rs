//! The paper's own figures.

use ring_core::algebra::{self, CyclicRing, GaloisRing, Residues, Ring, ZeroSumRing};
use ring_core::{Parameters, reference};

/// Table I of the paper. Digits are a₂a₁a₀, and the columns come in the order of the rows.
const PRODUCTS: &str = "\
    112 | 112 211 121 310 031 103 130 013 301 332 233 323 022 202 220
    211 | 211 121 112 031 103 310 013 301 130 233 323 332 202 220 022
    121 | 121 112 211 103 310 031 301 130 013 323 332 233 220 022 202
    310 | 310 031 103 112 211 121 332 233 323 130 013 301 022 202 220
    031 | 031 103 310 211 121 112 233 323 332 013 301 130 202 220 022
    103 | 103 310 031 121 112 211 323 332 233 301 130 013 220 022 202
    130 | 130 013 301 332 233 323 112 211 121 310 031 103 022 202 220
    013 | 013 301 130 233 323 332 211 121 112 031 103 310 202 220 022
    301 | 301 130 013 323 332 233 121 112 211 103 310 031 220 022 202
    332 | 332 233 323 130 013 301 310 031 103 112 211 121 022 202 220
    233 | 233 323 332 013 301 130 031 103 310 211 121 112 202 220 022
    323 | 323 332 233 301 130 013 103 310 031 121 112 211 220 022 202
    022 | 022 202 220 022 202 220 022 202 220 022 202 220 000 000 000
    202 | 202 220 022 202 220 022 202 220 022 202 220 022 000 000 000
    220 | 220 022 202 220 022 202 220 022 202 220 022 202 000 000 000";

#[test]
fn all_225_products_of_r_4_3() {
    let ring = ZeroSumRing::new(Residues::<u8>::new(2).unwrap(), 3).unwrap();
    let digits = |text: &str| text.bytes().rev().map(|digit| digit - b'0').collect::<Vec<_>>();
    let rows: Vec<_> =
        PRODUCTS.lines().map(|line| line.trim().split_once(" | ").unwrap()).collect();
    let mut checked = 0;
    for (a, products) in &rows {
        for ((b, _), expected) in rows.iter().zip(products.split(' ')) {
            let product = ring.mul(&ring.element(&digits(a)), &ring.element(&digits(b)));
            assert_eq!(product.coefficients(), digits(expected), "{a} · {b}");
            checked += 1;
        }
    }
    assert_eq!(checked, 225);
    assert_eq!(ring.one().coefficients(), digits("112"));
}

#[test]
fn s_of_r_256_5() {
    let galois = GaloisRing::new(Residues::<u8>::native(), 5).unwrap();
    let s = galois.phi_inverse(0, &galois.element(&[0, 1]));
    assert_eq!(s.coefficients(), [51, 52, 51, 51, 51]);
    assert_eq!(s, galois.embedding().s());
}

#[test]
fn phi_inverse_matches_the_printed_formula() {
    let z = Residues::<u8>::native();
    let (cyclic, galois) = (CyclicRing::new(z, 5).unwrap(), GaloisRing::new(z, 5).unwrap());
    let (u, v) = (77, [3, 250, 18, 101]);
    let x_minus_1 = cyclic.element(&[255, 1]);
    let cofactor = cyclic.mul(&x_minus_1, &cyclic.element(&[4, 3, 2, 1]));
    let bracket = cyclic.sub(&cyclic.element(&[u; 5]), &cyclic.mul(&cyclic.element(&v), &cofactor));
    let expected = cyclic.mul(&cyclic.element(&[z.inverse(&5).unwrap()]), &bracket);
    assert_eq!(galois.phi_inverse(u, &galois.element(&v)), expected);
}

const DISKS: [[u8; 4]; 4] =
    [[201, 7, 93, 144], [18, 255, 60, 31], [77, 129, 2, 240], [99, 5, 183, 66]];

fn sum(bytes: [u8; 4]) -> u8 {
    bytes.into_iter().fold(0, u8::wrapping_add)
}

fn with_auxiliary_row(disk: [u8; 4]) -> [u8; 5] {
    [disk[0], disk[1], disk[2], disk[3], sum(disk).wrapping_neg()]
}

#[test]
fn the_4_by_6_code_entry_by_entry() {
    let [a, b, c, d] = DISKS.map(with_auxiliary_row);
    let parity = reference::encode(&Parameters::new(4, 2).unwrap(), &DISKS).unwrap();
    let [e, f] = [0, 1].map(|i| with_auxiliary_row(parity[i].clone().try_into().unwrap()));
    assert_eq!(e, [0, 1, 2, 3, 4].map(|t| sum([a[t], b[t], c[t], d[t]])));
    assert_eq!(f[0], sum([a[0], b[1], c[2], d[3]]));
    assert_eq!(f[1], sum([a[1], b[2], c[3], d[4]]));
    assert_eq!(f[2], sum([a[2], b[3], c[4], d[0]]));
    assert_eq!(f[3], sum([a[3], b[4], c[0], d[1]]));
    assert_eq!(f[4], sum([a[4], b[0], c[1], d[2]]));
}

#[test]
fn the_worked_recovery_of_disks_1_and_2() {
    let code = Parameters::new(4, 2).unwrap();
    let parity = reference::encode(&code, &DISKS).unwrap();
    let z = Residues::<u8>::native();
    let ring = ZeroSumRing::new(z, 5).unwrap();
    let [c, d, e, f] =
        [&DISKS[2], &DISKS[3], &parity[0][..], &parity[1]].map(|disk| ring.element(disk));

    // The table's shift is the inverse of s(x).
    let p1 = ring.sub(&ring.sub(&e, &c), &d);
    let p2 = ring.sub(&ring.sub(&f, &ring.shift_back(&c, 2)), &ring.shift_back(&d, 3));
    let q1 = ring.sub(&ring.shift_back(&p1, 1), &p2);
    let q2 = ring.sub(&p2, &p1);

    let q = q1.coefficients();
    let five_a2 = sum([q[0], q[1].wrapping_mul(2), q[2].wrapping_mul(254), q[3].wrapping_neg()]);
    let a2 = z.mul(&z.inverse(&5).unwrap(), &five_a2);
    let a1 = a2.wrapping_sub(q[1]);
    // The paper prints q₁₃ in the step for a₃.
    assert_eq!([a1.wrapping_sub(q[0]), a1, a2, a2.wrapping_add(q[2])], DISKS[0]);
    assert_ne!(a2.wrapping_add(q[3]), DISKS[0][3]);

    let matrix =
        [[255, 1, 0, 0], [0, 255, 1, 0], [0, 0, 255, 1], [255, 255, 255, 254]].map(Vec::from);
    assert_eq!(algebra::solve(&z, &matrix, &q[..4]).unwrap(), DISKS[0]);
    assert_eq!(ring.divide_by_shift_difference(&q2, 4, 0), Some(ring.element(&DISKS[1])));

    let left =
        [None, None, Some(&DISKS[2][..]), Some(&DISKS[3]), Some(&parity[0]), Some(&parity[1])];
    assert_eq!(reference::reconstruct(&code, &left).unwrap()[..4], DISKS);
}
