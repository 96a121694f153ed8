//! The array code, one column at a time, straight from its equations.
//!
//! Encoding is the special case of decoding in which all the parity is lost.

use alloc::{vec, vec::Vec};

use crate::algebra::{self, Polynomial, Residues, Ring, ZeroSumRing};
use crate::gf256::{self, Gf256};
use crate::{Error, Form, Lane, Layout, Parameters};

/// The p lanes of one column of one shard.
pub type Column = Polynomial<u64>;

/// The parity shards of `data`.
pub fn encode(code: &Parameters, data: &[impl AsRef<[u8]>]) -> Result<Vec<Vec<u8>>, Error> {
    check_count(code.data_shards(), data.len())?;
    let mut shards: Vec<_> = data.iter().map(|shard| Some(shard.as_ref())).collect();
    shards.resize(code.total_shards(), None);
    Ok(reconstruct(code, &shards)?.split_off(code.data_shards()))
}

/// All k + r shards, from any k or more of them. A lost shard is `None`.
pub fn reconstruct(
    code: &Parameters,
    shards: &[Option<impl AsRef<[u8]>>],
) -> Result<Vec<Vec<u8>>, Error> {
    check_count(code.total_shards(), shards.len())?;
    let lost: Vec<usize> = (0..shards.len()).filter(|&j| shards[j].is_none()).collect();
    if lost.len() > code.parity_shards() {
        let present = shards.len() - lost.len();
        return Err(Error::TooFewShards { needed: code.data_shards(), present });
    }
    let mut whole = with_lost_zeroed(shards)?;
    restore_columns(code, &mut whole, &lost)?;
    restore_last_bytes(code, &mut whole, &lost)?;
    Ok(whole)
}

/// Reads and writes the columns of shards as elements of R(2^m, p).
#[derive(Clone, Copy, Debug)]
pub struct Columns {
    layout: Layout,
    ring: ZeroSumRing<u64>,
}

impl Columns {
    /// The columns of `layout`.
    pub fn new(layout: Layout) -> Self {
        let ring = Residues::new(layout.lane().bits())
            .and_then(|residues| ZeroSumRing::new(residues, layout.prime()))
            .expect("a layout holds a valid lane and prime");
        Self { layout, ring }
    }

    /// The ring that the columns belong to.
    pub fn ring(&self) -> &ZeroSumRing<u64> {
        &self.ring
    }

    /// The column at `place`, one of [`Layout::columns`]. Lanes outside the shard read as zero.
    pub fn read(&self, shard: &[u8], place: (usize, usize)) -> Column {
        let mut column = self.ring.zero();
        self.read_into(shard, place, &mut column);
        column
    }

    /// The same into a column that exists, which allocates nothing.
    #[inline]
    pub fn read_into(&self, shard: &[u8], place: (usize, usize), column: &mut Column) {
        match self.layout.lane() {
            // The usual lane is spelled out, so that the loop has no choice in it.
            Lane::U8 => self.ring.fill(column, offsets(place).map(|at| Lane::U8.read(shard, at))),
            lane => self.ring.fill(column, offsets(place).map(|at| lane.read(shard, at))),
        }
    }

    /// Stores the first p - 1 lanes of `column` at `place`. Lanes outside the shard are dropped.
    pub fn write(&self, shard: &mut [u8], place: (usize, usize), column: &Column) {
        let lanes = column.coefficients().iter().take(self.layout.prime() - 1).zip(offsets(place));
        match self.layout.lane() {
            Lane::U8 => lanes.for_each(|(&value, at)| Lane::U8.write(shard, at, value)),
            lane => lanes.for_each(|(&value, at)| lane.write(shard, at, value)),
        }
    }
}

#[inline]
fn offsets((start, stride): (usize, usize)) -> impl Iterator<Item = usize> {
    core::iter::successors(Some(start), move |at| Some(at.saturating_add(stride)))
}

/// What equation `i` leaves over for one column of all k + r shards: zero for a codeword.
pub fn syndrome(code: &Parameters, ring: &ZeroSumRing<u64>, column: &[Column], i: usize) -> Column {
    let mut sum = ring.zero();
    add_syndrome(code, ring, column, i, &mut sum);
    sum
}

fn add_syndrome(
    code: &Parameters,
    ring: &ZeroSumRing<u64>,
    column: &[Column],
    i: usize,
    sum: &mut Column,
) {
    let summed = match code.form() {
        Form::Generator => code.data_shards(),
        Form::ParityCheck => code.total_shards(),
    };
    for (j, shard) in column.iter().take(summed).enumerate() {
        ring.add_shifted(sum, shard, i % code.layout().prime() * j);
    }
    if let (Form::Generator, Some(parity)) = (code.form(), column.get(summed.saturating_add(i))) {
        ring.sub_shifted(sum, parity, 0);
    }
}

/// With the lost shards zeroed, each syndrome is minus their share of its equation.
fn restore_columns(code: &Parameters, shards: &mut [Vec<u8>], lost: &[usize]) -> Result<(), Error> {
    let columns = Columns::new(code.layout());
    let ring = columns.ring();
    let (equations, inverse) = match code.form() {
        Form::Generator => {
            let power = |i: usize, j: usize| ring.shift_back(&ring.one(), i * j);
            let (equations, inverse) = systematic_system(ring, code, lost, power)?;
            (equations, Some(inverse))
        }
        Form::ParityCheck => ((0..lost.len()).collect(), None),
    };
    let mut column = vec![ring.zero(); shards.len()];
    let (mut syndromes, mut value) = (vec![ring.zero(); lost.len()], ring.zero());
    for place in code.layout().columns(shards[0].len()) {
        shards
            .iter()
            .zip(&mut column)
            .for_each(|(shard, column)| columns.read_into(shard, place, column));
        for (&i, syndrome) in equations.iter().zip(&mut syndromes) {
            ring.clear(syndrome);
            add_syndrome(code, ring, &column, i, syndrome);
        }
        if inverse.is_none() {
            solve_vandermonde(ring, code.layout().prime(), lost, &mut syndromes)?;
        }
        for (n, &j) in lost.iter().enumerate() {
            ring.clear(&mut value);
            match &inverse {
                Some(inverse) => inverse[n]
                    .iter()
                    .zip(&syndromes)
                    .for_each(|(factor, syndrome)| ring.sub_product(&mut value, factor, syndrome)),
                None => ring.sub_shifted(&mut value, &syndromes[n], 0),
            }
            columns.write(&mut shards[j], place, &value);
        }
    }
    Ok(())
}

/// The last bytes obey parity i = Σⱼ dataⱼ / ((k+i) xor j) in GF(2⁸).
fn restore_last_bytes(
    code: &Parameters,
    shards: &mut [Vec<u8>],
    lost: &[usize],
) -> Result<(), Error> {
    let (k, len) = (code.data_shards(), shards[0].len());
    let cauchy = |i: usize, j: usize| gf256::reciprocal(((k + i) ^ j) as u8);
    let (equations, inverse) = systematic_system(&Gf256, code, lost, cauchy)?;
    #[allow(clippy::needless_range_loop, reason = "`at` is a byte of every shard")]
    for at in code.layout().parts(len).tail_start..len {
        let share = |&i: &usize| {
            (0..k).fold(shards[k + i][at], |sum, j| sum ^ gf256::mul(cauchy(i, j), shards[j][at]))
        };
        let shares: Vec<u8> = equations.iter().map(share).collect();
        for (&j, value) in lost.iter().zip(algebra::product(&Gf256, &inverse, &shares)) {
            shards[j][at] = value;
        }
    }
    Ok(())
}

type Matrix<R> = Vec<Vec<<R as Ring>::Element>>;

/// For a code with Σⱼ weight(i, j) · dataⱼ - parity i = 0, picks one equation for each lost shard,
/// those of lost parities first, and inverts their coefficients of the lost shards.
fn systematic_system<R: Ring>(
    ring: &R,
    code: &Parameters,
    lost: &[usize],
    weight: impl Fn(usize, usize) -> R::Element,
) -> Result<(Vec<usize>, Matrix<R>), Error> {
    let k = code.data_shards();
    let mut equations: Vec<usize> = (0..code.parity_shards()).collect();
    equations.sort_by_key(|i| !lost.contains(&(k + i)));
    equations.truncate(lost.len());
    let coefficient = |i: usize, j: usize| match j {
        _ if j < k => weight(i, j),
        _ if j == k + i => ring.neg(&ring.one()),
        _ => ring.zero(),
    };
    let row = |&i: &usize| lost.iter().map(|&j| coefficient(i, j)).collect();
    let inverse = algebra::invert(ring, &equations.iter().map(row).collect::<Vec<_>>())?;
    Ok((equations, inverse))
}

/// Replaces `sums[i]` = Σⱼ S^(i·j) xⱼ by the xⱼ, for j in `nodes`, with shifts and additions alone.
///
/// Subtracting S^z times each equation from the next removes x_z, and leaves the same kind of
/// system in the unknowns (S^j - S^z) xⱼ.
fn solve_vandermonde(
    ring: &ZeroSumRing<u64>,
    p: usize,
    nodes: &[usize],
    sums: &mut [Column],
) -> Result<(), Error> {
    let Some((&z, others)) = nodes.split_first() else { return Ok(()) };
    for i in (1..sums.len()).rev() {
        let (earlier, later) = sums.split_at_mut(i);
        ring.sub_shifted(&mut later[0], &earlier[i - 1], z);
    }
    let (first, rest) = sums.split_at_mut(1);
    solve_vandermonde(ring, p, others, rest)?;
    for (x, &j) in rest.iter_mut().zip(others) {
        // S^j - S^z is S^j times 1 - S^(z - j).
        if !ring.divide_by_one_less_shift(x, j + p - z) {
            return Err(Error::Singular);
        }
        ring.shift_in_place(x, j);
        ring.sub_shifted(&mut first[0], x, 0);
    }
    Ok(())
}

fn with_lost_zeroed(shards: &[Option<impl AsRef<[u8]>>]) -> Result<Vec<Vec<u8>>, Error> {
    let expected = shards.iter().flatten().next().map_or(0, |shard| shard.as_ref().len());
    let copy = |(index, shard): (usize, &Option<_>)| match shard.as_ref().map(AsRef::<[u8]>::as_ref)
    {
        None => Ok(vec![0; expected]),
        Some(shard) if shard.len() == expected => Ok(shard.to_vec()),
        Some(shard) => Err(Error::ShardLength { index, expected, actual: shard.len() }),
    };
    shards.iter().enumerate().map(copy).collect()
}

fn check_count(expected: usize, actual: usize) -> Result<(), Error> {
    if expected == actual { Ok(()) } else { Err(Error::ShardCount { expected, actual }) }
}
