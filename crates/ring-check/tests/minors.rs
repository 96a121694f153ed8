//! Proves format 2's primes: the generator form survives every loss exactly when each minor of the
//! matrix S^(i·j) is a unit.
//!
//! A determinant is a unit modulo 2^m exactly when it is one modulo 2, so this works on bits. It shares
//! no arithmetic with the crates.

use ring_core::{Form, Format, Lane, Layout, MAX_SHARDS, Parameters, primes};

/// Polynomials over GF(2) modulo xᵖ - 1, for p below 64, with a bit for each coefficient.
struct Bits {
    p: usize,
    /// For each irreducible factor of 1 + x + … + x^(p-1), the rest of xᵖ - 1.
    cofactors: Vec<u64>,
}

fn divide(mut rest: u64, divisor: u64) -> (u64, u64) {
    let mut quotient = 0;
    while let Some(shift) =
        rest.checked_ilog2().and_then(|degree| degree.checked_sub(divisor.ilog2()))
    {
        (rest, quotient) = (rest ^ divisor << shift, quotient | 1 << shift);
    }
    (quotient, rest)
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, divide(a, b).1) }
}

/// The product without carries. Bits five apart are multiplied together, so that their carries fall
/// in between.
fn carryless(a: u64, b: u64) -> u128 {
    const FIFTHS: u128 = (u128::MAX / 31) << 2 | 1;
    let part = |x: u64, n: usize| u128::from(x & (FIFTHS << n) as u64);
    (0..5).fold(0, |product, n| {
        let sum = (0..5).fold(0, |sum, m| sum ^ (part(a, m) * part(b, (5 + n - m) % 5)));
        product | sum & FIFTHS << n
    })
}

impl Bits {
    fn new(p: usize) -> Self {
        // The sums of xᵗ over the orbits of doubling t tell any two factors apart.
        let orbit =
            |start: usize| (0..p).fold((0, start), |(sum, t), _| (sum | 1 << t, 2 * t % p)).0;
        let factors = (1..p).map(orbit).fold(vec![(1 << p) - 1], |factors, orbit: u64| {
            let split = |factor| [gcd(factor, orbit), divide(factor, gcd(factor, orbit)).0];
            factors.into_iter().flat_map(split).filter(|&factor| factor != 1).collect()
        });
        Self {
            p,
            cofactors: factors.into_iter().map(|factor| divide(1 << p | 1, factor).0).collect(),
        }
    }

    fn times(&self, a: u64, b: u64) -> u64 {
        let product = carryless(a, b);
        (product ^ product >> self.p) as u64 & ((1 << self.p) - 1)
    }

    fn is_unit(&self, a: u64) -> bool {
        match self.cofactors[..] {
            [_] => a != 0 && a != (1 << self.p) - 1,
            _ => self.cofactors.iter().all(|&cofactor| self.times(a, cofactor) != 0),
        }
    }

    /// Counts the minors that start at an entry, or fails at one that is no unit. Eliminating by the
    /// entry leaves a matrix whose minors are, but for a unit, the larger ones.
    fn minors_from(
        &self,
        matrix: &[u64],
        width: usize,
        at: usize,
        room: &mut [u64],
    ) -> Option<u64> {
        let (pivot, row, column) = (matrix[at], at / width, at % width);
        self.is_unit(pivot).then_some(())?;
        let (height, narrower) = (matrix.len() / width - row - 1, width - column - 1);
        let (rest, room) = room.split_at_mut(height * narrower);
        for (below, rest) in
            matrix.chunks(width).skip(row + 1).zip(rest.chunks_mut(narrower.max(1)))
        {
            for (n, entry) in (1..).zip(rest) {
                *entry = self.times(below[column + n], pivot)
                    ^ self.times(below[column], matrix[at + n]);
            }
        }
        (0..rest.len())
            .try_fold(1, |count, at| Some(count + self.minors_from(rest, narrower, at, room)?))
    }
}

/// Moving all rows or all columns by one only scales a minor, so each may start at the corner.
fn is_mds(k: usize, r: usize, p: usize) -> bool {
    let matrix: Vec<u64> = (0..k * r).map(|at| 1 << (at / k * (at % k) % p)).collect();
    let count = Bits::new(p).minors_from(&matrix, k, 0, &mut vec![0; k * r * r]);
    count.inspect(|&count| assert_eq!(count, minors(k, r))).is_some()
}

fn minors(k: usize, r: usize) -> u64 {
    (1..r as u64).fold(1, |count, i| count * (k as u64 - 1 + i) / i)
}

/// Each prime with the largest codes, of five or more parities, that it gives the generator form. The
/// matrix is symmetric, so only k ≥ r is listed.
fn table() -> Vec<(usize, usize, usize)> {
    let mut table = Vec::new();
    for p in (3..=primes::MAX_PRIME).filter(|&p| primes::is_odd_prime(p)) {
        let layout = Layout::new(p, Lane::U8, 64).unwrap();
        let allows = |k, r| {
            Parameters::with_format_and_layout(k, r, Format::V2, layout)
                .is_ok_and(|code| code.form() == Form::Generator)
        };
        for (k, r) in (5..MAX_SHARDS)
            .flat_map(|r| (1..=MAX_SHARDS - r).map(move |k| (k, r)))
            .filter(|&(k, r)| allows(k, r))
        {
            assert!(k >= r || allows(r, k.max(5)), "{k}+{r} with p = {p}");
            table.extend((k >= r && !allows(k + 1, r) && !allows(k, r + 1)).then_some((k, r, p)));
        }
    }
    table
}

fn prove(is_chosen: impl Fn(u64) -> bool) -> usize {
    let chosen = table().into_iter().filter(|&(k, r, _)| is_chosen(minors(k, r)));
    std::thread::scope(|scope| {
        let proof =
            |(k, r, p)| scope.spawn(move || assert!(is_mds(k, r, p), "{k}+{r} with p = {p}"));
        Vec::from_iter(chosen.map(proof)).len()
    })
}

#[test]
fn the_small_rows_of_the_table() {
    assert_eq!(prove(|minors| minors < 2_000_000), 7);
}

#[test]
#[ignore = "it checks eight billion minors, and should be run with --release"]
fn the_whole_table() {
    assert_eq!(prove(|_| true), 21);
}

#[test]
fn codes_just_past_the_table_fail_and_are_refused() {
    for (k, r, p) in [(8, 7, 11), (7, 6, 13), (9, 8, 19)] {
        assert!(!is_mds(k, r, p), "{k}+{r} with p = {p}");
        let code = Parameters::with_format_and_layout(
            k,
            r,
            Format::V2,
            Layout::new(p, Lane::U8, 64).unwrap(),
        );
        assert!(matches!(code, Err(ring_core::Error::PrimeNotProved { .. })));
    }
    // These primes split into several fields, and format 1 excludes two of them with four parities.
    assert_eq!([7, 17, 23, 31].map(|p| is_mds(p, 4, p)), [false, true, true, false]);
}

#[test]
fn the_quick_product_is_the_plain_one() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for (a, b) in (0..1000).map(|_| (rng.u64(..), rng.u64(..))).chain([(u64::MAX, u64::MAX)]) {
        let plain = (0..64).filter(|n| a >> n & 1 == 1).fold(0, |sum, n| sum ^ u128::from(b) << n);
        assert_eq!(carryless(a, b), plain);
    }
}
