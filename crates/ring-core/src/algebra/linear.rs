//! Square linear systems, by Gauss-Jordan elimination on unit pivots.

use alloc::vec::Vec;

use super::Ring;
use crate::Error;

/// The x with `matrix · x = right`. It is unique exactly when the determinant is a unit.
pub fn solve<R: Ring>(
    ring: &R,
    matrix: &[Vec<R::Element>],
    right: &[R::Element],
) -> Result<Vec<R::Element>, Error> {
    if right.len() != matrix.len() {
        return Err(Error::NotSquare { rows: matrix.len(), actual: right.len() });
    }
    Ok(product(ring, &invert(ring, matrix)?, right))
}

/// `matrix · vector`, where missing entries count as zero.
pub fn product<R: Ring>(
    ring: &R,
    matrix: &[Vec<R::Element>],
    vector: &[R::Element],
) -> Vec<R::Element> {
    let dot = |row: &Vec<R::Element>| {
        row.iter().zip(vector).fold(ring.zero(), |sum, (a, b)| ring.add(&sum, &ring.mul(a, b)))
    };
    matrix.iter().map(dot).collect()
}

/// The inverse of a square matrix, given as rows.
pub fn invert<R: Ring>(
    ring: &R,
    matrix: &[Vec<R::Element>],
) -> Result<Vec<Vec<R::Element>>, Error> {
    let n = matrix.len();
    if let Some(row) = matrix.iter().find(|row| row.len() != n) {
        return Err(Error::NotSquare { rows: n, actual: row.len() });
    }
    let mut rows = matrix.to_vec();
    for (i, row) in rows.iter_mut().enumerate() {
        row.extend((0..n).map(|j| if i == j { ring.one() } else { ring.zero() }));
    }
    for i in 0..n {
        find_pivot(ring, &mut rows[i..], i);
        let inverse = ring.inverse(&rows[i][i]).ok_or(Error::Singular)?;
        rows[i] = rows[i].iter().map(|entry| ring.mul(entry, &inverse)).collect();
        for other in (0..n).filter(|&other| other != i) {
            rows[other] = plus_multiple(ring, &rows[other], &ring.neg(&rows[other][i]), &rows[i]);
        }
    }
    Ok(rows.into_iter().map(|mut row| row.split_off(n)).collect())
}

/// Makes `rows[0][column]` a unit, if any combination of the rows has one there.
fn find_pivot<R: Ring>(ring: &R, rows: &mut [Vec<R::Element>], column: usize) {
    if let Some(found) = rows.iter().position(|row| ring.is_unit(&row[column])) {
        rows.swap(0, found);
        return;
    }
    // With primes such as 7 the ring splits into several fields modulo 2, and entries that are no
    // units can still add up to one: take from each row only the fields where the pivot is zero.
    for other in 1..rows.len() {
        let gaps = ring.sub(&ring.one(), &support(ring, &rows[0][column]));
        rows[0] = plus_multiple(ring, &rows[0], &gaps, &rows[other]);
    }
}

/// a^(2^d - 1), which modulo 2 is 1 in each field where `a` is nonzero and 0 in the others.
fn support<R: Ring>(ring: &R, a: &R::Element) -> R::Element {
    (1..ring.residue_degree()).fold(a.clone(), |power, _| ring.mul(&ring.mul(&power, &power), a))
}

fn plus_multiple<R: Ring>(
    ring: &R,
    row: &[R::Element],
    factor: &R::Element,
    other: &[R::Element],
) -> Vec<R::Element> {
    row.iter().zip(other).map(|(a, b)| ring.add(a, &ring.mul(factor, b))).collect()
}
