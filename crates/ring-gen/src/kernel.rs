//! The name of each kernel: what it computes, and the operands that it takes in order.
//!
//! A *column* is p rows of one vector each, which sum to zero. A shard stores the first p - 1. The
//! shift S moves row t + 1 to row t. The kinds of operand are:
//!
//! | Kind | The word |
//! |---|---|
//! | shard | the byte offset of its address in the frame |
//! | column | a byte offset in the scratch |
//! | order | the address of some `u32`: the offsets of a column's rows, in the order to visit them |
//! | pairs | (p - 1) / 2 |

use core::fmt;

/// The size of the hash table that finds kernels.
pub const SERIES_SLOTS: usize = 1024;

/// The most vectors in each row of a [`Kernel::Mix`]. More would not fit 16 registers.
pub const MIX_VECTORS: u8 = 6;

/// A kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Kernel {
    /// One step of Horner's rule for several sums. For each i below `powers`, sum i becomes
    /// Σ S^(i·g) input g, plus S^(i·`inputs`) times the sum so far if it `resumes`.
    ///
    /// Takes the number of strips; the input shards; the first of the columns so far; and a shard for each sum if it
    /// `stores`, or else the first of as many columns. One that stores takes only whole blocks.
    /// If it is alone and its vectors fill a row, it takes one for each packet of the pitch.
    /// If it `streams`, its outputs must be aligned to a packet, and go past the caches.
    Sweep { prime: u8, powers: u8, inputs: u8, resumes: bool, stores: bool, streams: bool },
    /// For each i below `powers`, a shard less Σⱼ S^(i·j) position j. The highest go to the held
    /// columns, and the others to scratch.
    ///
    /// Takes the first column to spoil if it [copies](crate::Target::copies_inputs), those shards, a column for each
    /// result that is not held, and for each of the p positions a shard or 0.
    Sums { prime: u8, powers: u8 },
    /// Subtracts a shard from a column with rows of a packet, and spoils the held ones. Takes the column
    /// and the shard.
    Deduct { prime: u8 },
    /// Changes one of the columns that stay in the registers from one such kernel to the next.
    Held { prime: u8, column: u8, action: Action },

    /// Zeroes a column. Takes pairs and the column.
    Clear,
    /// Copies a shard, or its negative, to a column. Takes pairs, the shard and the column.
    Read { negated: bool },
    /// Writes a sum to a shard, last row first. Takes pairs, the shard, p - 1, and a column and an
    /// order for each term.
    Write { added: u8, subtracted: u8 },
    /// Sets a column to another plus some terms. Takes pairs, the result, the other unless the
    /// terms are four and it is the result, and a column and an order for each term.
    Combine { added: u8, subtracted: u8 },
    /// Solves z(j) - z(j - 1) = the sum of some terms at j, where j counts along the orders. The
    /// rows of each are too high by a *mean*, which is one vector in the scratch.
    ///
    /// Takes pairs, 1/p, a column and an order for z and for each term, and the mean of each term and of z.
    Divide { added: u8, subtracted: u8 },
    /// Subtracts a mean from each row of a column. Takes pairs, the column and the mean.
    Centre,
    /// Adds a·x + b·y to z. Takes pairs, a, b, a column and an order for z, and a column with one
    /// order for x and one for y.
    Multiply,
    /// Adds Σ S^(i·g) input g to sum i, over a tile of inputs and for each i below `powers`.
    /// Takes pairs % 3, pairs / 3, the input shards, a column that the orders count from, and an
    /// order for each sum that starts at row -i·(tile - 1).
    Slide { powers: u8 },
    /// Takes four columns through some stages, each with a state h. Stage i turns column v into
    /// v + S⁻ⁱh and keeps that as h; `backward`, from the last stage to the first, it turns v into
    /// v - S⁻ⁱh and keeps the old v.
    ///
    /// Takes p, a column that the orders count from, an order for each column, and one for each
    /// state. It reads them backward, from entry p + 3·(`stages` - 1), and
    /// entry p has row 0 of a column, or of S⁻ⁱh. If it `starts`,
    /// the states are zero, or `backward` the columns. If it `ends`, it does not store the columns,
    /// or `backward` the states.
    Cascade { stages: u8, backward: bool, starts: bool, ends: bool },

    /// A sum of the frame's first shards for p = 3, over so many vectors of each row. Takes how many
    /// are shifted by S², how many more by S, how many more not at all, and the output.
    Mix { vectors: u8 },
    /// A plain sum of the frame's first shards, over so many vectors for each packet of the pitch.
    /// Takes how many are subtracted, how many more are added, and the output, which must be aligned if it `streams` past the caches.
    Flat { vectors: u8, streams: bool },
    /// One vector of a GF(2⁸) matrix times the frame's first shards. Takes their count; the matrix
    /// by columns, as an order into the next two; the addresses of the products with low nibbles and
    /// with high ones; those of a mask of low nibbles and, less the pitch, of masks of the bytes to
    /// change and to keep; and a shard for each output.
    Field { outputs: u8 },
    /// Adds a matrix of integers times some rows of lanes to other rows, in tiles. Takes the number of
    /// tiles, the output rows, the number of input rows, those, the size of `rows` - 1 rows of the
    /// matrix, and the address of each of the first tile's.
    Product { rows: u8, vectors: u8 },
    /// Copies packets past the caches. Takes their count, a column and a shard, which is aligned
    /// to a packet, or else to 16 bytes.
    Stream { is_aligned: bool },
    /// Prefetches lines of a shard. Takes half their count, the shard, and how far ahead they start.
    Prefetch,
    /// Orders the streamed stores before later ones.
    Fence,
    /// Ends a round of a pass.
    Next,
}

/// What a [`Kernel::Held`] does to its column. Scratch columns have rows of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Action {
    /// Zeroes it.
    Clear,
    /// Negates it.
    Negate,
    /// Sets it from a shard.
    Read,
    /// Writes Sⁿ times it to a shard. Narrow rows go last first.
    Write { shift: u8 },
    /// Sets it from another held column, or from a scratch column.
    Copy { from: Option<u8> },
    /// Copies it to a scratch column.
    Keep,
    /// Adds ±Sⁿ times a held column, which may be itself, or times a scratch column.
    Add { from: Option<u8>, negated: bool, shift: u8 },
    /// Divides it by 1 - S^-stride. If it is the only held column, the quotient also goes to a
    /// scratch column. Takes any such column, and 1/p.
    Divide { stride: u8 },
}

impl Kernel {
    /// A number for the series of kernels that differ only in their last parameter, and this one's
    /// place in that series.
    #[inline(always)]
    pub const fn key(self) -> (u32, u8) {
        const fn series(family: u8, a: u8, b: u8, c: u8) -> u32 {
            u32::from_be_bytes([family, a, b, c])
        }
        const fn source(from: Option<u8>) -> u8 {
            if let Some(column) = from { column + 1 } else { 0 }
        }
        match self {
            Self::Sweep { prime, powers, inputs, resumes, stores, streams } => (
                series(resumes as u8 + 2 * stores as u8, prime, powers, 2 * inputs + streams as u8),
                0,
            ),
            Self::Held { prime, column, action } => {
                let (family, detail, place) = match action {
                    Action::Clear => (4, 0, 0),
                    Action::Negate => (4, 0, 1),
                    Action::Read => (4, 0, 2),
                    Action::Keep => (4, 0, 3),
                    Action::Copy { from } => (5, source(from), 0),
                    Action::Write { shift } => (6, 0, shift),
                    Action::Add { from, negated, shift } => {
                        (7 + negated as u8, source(from), shift)
                    }
                    Action::Divide { stride } => (9, 0, stride - 1),
                };
                (series(family, prime, column, detail), place)
            }
            Self::Sums { prime, powers } => (series(10, prime, powers, 0), 0),
            Self::Deduct { prime } => (series(28, prime, 0, 0), 0),
            Self::Clear => (series(11, 0, 0, 0), 0),
            Self::Read { negated } => (series(12, 0, 0, 0), negated as u8),
            Self::Centre => (series(27, 0, 0, 0), 0),
            Self::Write { added, subtracted } => (series(13, added, subtracted, 0), 0),
            Self::Combine { added, subtracted } => (series(14, added, subtracted, 0), 0),
            Self::Divide { added, subtracted } => (series(15, added, subtracted, 0), 0),
            Self::Multiply => (series(16, 0, 0, 0), 0),
            Self::Slide { powers } => (series(17, 0, 0, 0), powers - 1),
            Self::Cascade { stages, backward, starts, ends } => {
                (series(18, stages, backward as u8, 2 * starts as u8 + ends as u8), 0)
            }
            Self::Flat { vectors, streams: false } => (series(19, 0, 0, 0), vectors - 1),
            Self::Flat { vectors, streams: true } => (series(20, vectors, 0, 0), 0),
            Self::Field { outputs } => (series(21, 0, 0, 0), outputs - 1),
            Self::Stream { is_aligned } => (series(22, 0, 0, 0), is_aligned as u8),
            Self::Prefetch => (series(23, 0, 0, 0), 0),
            Self::Fence => (series(24, 0, 0, 0), 0),
            Self::Next => (series(25, 0, 0, 0), 0),
            Self::Mix { vectors } => (series(29, 0, 0, 0), vectors - 1),
            Self::Product { rows, vectors } => (series(26, rows, vectors, 0), 0),
        }
    }

    /// Where the search for a key starts in a table of [`SERIES_SLOTS`]. No key is 0.
    #[inline]
    pub const fn slot(key: u32) -> usize {
        (key.wrapping_mul(0x9E37_79B1) >> (32 - SERIES_SLOTS.ilog2())) as usize
    }

    /// The first word of its name.
    pub const fn family(self) -> &'static str {
        match self {
            Self::Sweep { .. } => "sweep",
            Self::Sums { .. } => "sums",
            Self::Deduct { .. } => "deduct",
            Self::Held { .. } => "held",
            Self::Clear => "clear",
            Self::Read { .. } => "read",
            Self::Centre => "centre",
            Self::Write { .. } => "write",
            Self::Combine { .. } => "combine",
            Self::Divide { .. } => "divide",
            Self::Multiply => "multiply",
            Self::Slide { .. } => "slide",
            Self::Cascade { .. } => "cascade",
            Self::Mix { .. } => "mix",
            Self::Flat { .. } => "flat",
            Self::Field { .. } => "field",
            Self::Product { .. } => "product",
            Self::Stream { .. } => "stream",
            Self::Prefetch => "prefetch",
            Self::Fence => "fence",
            Self::Next => "next",
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flags = |f: &mut fmt::Formatter<'_>, flags: &[(bool, &str)]| {
            flags.iter().filter(|(is, _)| *is).try_for_each(|(_, name)| write!(f, " {name}"))
        };
        f.write_str(self.family())?;
        match *self {
            Self::Sweep { prime, powers, inputs, resumes, stores, streams } => {
                write!(f, " p={prime} powers={powers} inputs={inputs}")?;
                flags(f, &[(resumes, "resumes"), (stores, "stores"), (streams, "streams")])
            }
            Self::Held { prime, column, action } => write!(f, " p={prime} c{column} {action}"),
            Self::Write { added, subtracted }
            | Self::Combine { added, subtracted }
            | Self::Divide { added, subtracted } => write!(f, " +{added} -{subtracted}"),
            Self::Sums { prime, powers } => write!(f, " p={prime} powers={powers}"),
            Self::Deduct { prime } => write!(f, " p={prime}"),
            Self::Slide { powers } => write!(f, " powers={powers}"),
            Self::Cascade { stages, backward, starts, ends } => {
                write!(f, " stages={stages}")?;
                flags(f, &[(backward, "backward"), (starts, "starts"), (ends, "ends")])
            }
            Self::Flat { vectors, streams } => {
                write!(f, " vectors={vectors}")?;
                flags(f, &[(streams, "streams")])
            }
            Self::Mix { vectors } => write!(f, " vectors={vectors}"),
            Self::Product { rows, vectors } => write!(f, " rows={rows} vectors={vectors}"),
            Self::Read { negated } => flags(f, &[(negated, "negated")]),
            Self::Field { outputs } => write!(f, " outputs={outputs}"),
            Self::Stream { is_aligned } => flags(f, &[(is_aligned, "aligned")]),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = |f: &mut fmt::Formatter<'_>, from| match from {
            Some(column) => write!(f, " c{column}"),
            None => f.write_str(" scratch"),
        };
        match *self {
            Self::Clear => f.write_str("clear"),
            Self::Negate => f.write_str("negate"),
            Self::Read => f.write_str("read"),
            Self::Keep => f.write_str("keep"),
            Self::Write { shift } => write!(f, "write shift={shift}"),
            Self::Copy { from } => f.write_str("copy").and_then(|()| source(f, from)),
            Self::Add { from, negated, shift } => {
                f.write_str(if negated { "subtract" } else { "add" })?;
                source(f, from).and_then(|()| write!(f, " shift={shift}"))
            }
            Self::Divide { stride } => write!(f, "divide stride={stride}"),
        }
    }
}
