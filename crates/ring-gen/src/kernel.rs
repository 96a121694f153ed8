//! What each kernel computes. Its description names its operands.
//!
//! A *column* is p rows of one vector each, which sum to zero. A shard stores the first p - 1. The
//! shift S moves row t + 1 to row t. An *order* is a table of the offsets of a column's rows, in the
//! order to visit them, and `pairs` is (p - 1) / 2.
//!
//! Rows of a shard that are narrower than a vector are masked if the target has masks. Otherwise they
//! are written last first, and what a kernel `adds` to a shard is masked by the pass.

use std::fmt;

use crate::key::write_name;

/// A kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Kernel {
    /// One step of Horner's rule for several sums. For each of the `powers` i from `first` on, sum i
    /// becomes Σ S^(i·g) input g, plus S^(i·`inputs`) times the sum so far if it `resumes`.
    ///
    /// It `stores` the sums in shards, or else in columns. It then takes only whole blocks, unless it
    /// resumes and has masks. It loops over the strips, and if it is alone, on through the next blocks. If it
    /// `streams`, its outputs must be aligned to 16 bytes, and go past the caches.
    Sweep {
        prime: u8,
        first: u8,
        powers: u8,
        inputs: u8,
        resumes: bool,
        stores: bool,
        streams: bool,
    },
    /// For each i below `powers`, a shard less Σⱼ S^(i·j) position j. The highest go to the held
    /// columns, and the others to scratch.
    Sums { prime: u8, powers: u8 },
    /// Rebuilds the two or three data shards of the bits `lost`, from the others and the first parities.
    /// It takes only whole blocks, and loops over them.
    Mend { prime: u8, inputs: u8, lost: u8 },
    /// Adds S^(i·`stride`) times its second input less its first to each output i of four. The last two
    /// have a flag, and are left alone if it is 0. It loops over blocks, and without masks takes only
    /// whole ones.
    Update { prime: u8, stride: u8 },
    /// Changes one of the columns that stay in the registers from one such kernel to the next.
    Held { prime: u8, column: u8, action: Action },

    /// Zeroes a column.
    Clear,
    /// Sets a column from a shard or its negative, `less` another shard.
    Read { negated: bool, less: bool },
    /// Sets a column to a shard less that column.
    Deduct,
    /// Writes a sum to a shard.
    Write { added: u8, subtracted: u8 },
    /// Adds a sum to some pairs of rows of a shard, and then to every other six rows.
    WriteAdding { added: u8, subtracted: u8 },
    /// Sets a column to another plus some terms. With four terms, that other is the result.
    Combine { added: u8, subtracted: u8 },
    /// Solves z(j) - z(j - 1) = the sum of some terms at j, where j counts along the orders. The
    /// rows of each are too high by a *mean*, which is one vector in the scratch.
    Divide { added: u8, subtracted: u8 },
    /// Subtracts a mean from each row of a column.
    Centre,
    /// Sets row t of so many to the sum of each row s of a column times entry s + `rows` - 1 - t of a
    /// table of 64-bit factors. If it `splits` words into bytes, they are as [`factor`](crate::Target::factor) makes them.
    Multiply { rows: u8, splits: bool },
    /// Adds Σ S^(i·g) input g to sum i, over a tile of inputs and for each i below `powers`. The
    /// order of sum i starts at row -i·(tile - 1).
    Slide { powers: u8 },
    /// Continues a column with its first [`WRAPPED_ROWS`](crate::WRAPPED_ROWS) rows again.
    Wrap,
    /// Sets each tile of so many rows to as many neighbouring rows of the scratch, with more such terms
    /// added and subtracted. A table lists where they start. The tiles go up a column, or if it
    /// `stores`, down a shard, and then none is subtracted.
    Tally { stores: bool, rows: u8 },
    /// Takes four columns through some stages, each with a state h. Stage i turns column v into
    /// v + S⁻ⁱh and keeps that as h; `backward`, from the last stage to the first, it turns v into
    /// v - S⁻ⁱh and keeps the old v.
    ///
    /// It reads the orders backward, from entry p + 3·(`stages` - 1), and entry p has row 0 of a
    /// column, or of S⁻ⁱh. If it `starts`, the states are zero, or `backward` the columns. If it
    /// `ends`, it does not store the columns, or `backward` the states.
    Cascade { stages: u8, backward: bool, starts: bool, ends: bool },
    /// Copies a whole block of a shard, `less` another, twice over to rows of a packet.
    Ribbon { less: bool },
    /// Adds a run of such rows to a whole block of each of some shards.
    RibbonAdd { outputs: u8 },

    /// A sum of the frame's first shards for p = 3, over so many vectors of each row. Some are shifted
    /// by S², some more by S, and the rest not at all.
    Mix { vectors: u8 },
    /// A plain sum of the frame's first shards, over so many vectors in each turn. It may prefetch them.
    /// The output must be aligned if it `streams` past the caches.
    Flat { vectors: u8, fetches: bool, streams: bool },
    /// The same for the bytes of one vector that the pass's mask has.
    MaskedFlat,
    /// Those bytes of a GF(2⁸) matrix times the frame's first shards. The matrix is a table by
    /// columns of four, of offsets to products with nibbles, or if it is `affine`, of GFNI's bit matrices.
    Field { outputs: u8, adds: bool, affine: bool },
    /// Adds a matrix of integers times some rows of lanes to other rows, in tiles.
    Product { rows: u8, vectors: u8 },
    /// Goes back some bytes in the routine for the next strip, if there is one. After the last it goes
    /// on, or `ends` the round.
    Again { ends: bool },
    /// Ends a round of a pass.
    Next,
}

/// What a [`Kernel::Held`] does to its column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Action {
    /// Zeroes it.
    Clear,
    /// Negates it.
    Negate,
    /// Sets it from a shard, `less` another.
    Read { less: bool },
    /// Sets it, and a scratch column, to a shard less that scratch column.
    Deduct,
    /// Writes Sⁿ times it to a shard, or `adds` that and spoils the other held columns.
    Write { adds: bool, shift: u8 },
    /// Sets it from another held column, or from a scratch column.
    Copy { from: Option<u8> },
    /// Copies it to a scratch column.
    Keep,
    /// Adds ±Sⁿ times a held column, which may be itself, or times a scratch column.
    Add { from: Option<u8>, negated: bool, shift: u8 },
    /// Divides it by 1 - S^-stride. If it is the only held column, the quotient also goes to a
    /// scratch column.
    Divide { stride: u8 },
}

/// A parameter's name and whether it is a flag, and its value.
pub(crate) type Parameter = ((&'static str, bool), u8);

trait Value: Into<u8> {
    const IS_FLAG: bool;

    fn named(self, name: &'static str) -> Parameter {
        ((name, Self::IS_FLAG), self.into())
    }
}

impl Value for u8 {
    const IS_FLAG: bool = false;
}

impl Value for bool {
    const IS_FLAG: bool = true;
}

impl Kernel {
    /// The name of its form, and its parameters.
    pub(crate) fn signature(self) -> (&'static str, Vec<Parameter>) {
        macro_rules! form {
            ($name:literal $(, $field:ident)*) => {
                ($name, vec![$($field.named(stringify!($field))),*])
            };
        }
        match self {
            Self::Sweep { prime, first, powers, inputs, resumes, stores, streams } => {
                form!("sweep", prime, first, powers, inputs, resumes, stores, streams)
            }
            Self::Sums { prime, powers } => form!("sums", prime, powers),
            Self::Mend { prime, inputs, lost } => form!("mend", prime, inputs, lost),
            Self::Held { prime, column, action } => match action {
                Action::Clear => form!("held clear", prime, column),
                Action::Negate => form!("held negate", prime, column),
                Action::Read { less } => form!("held read", prime, column, less),
                Action::Deduct => form!("held deduct", prime, column),
                Action::Write { adds, shift } => form!("held write", prime, column, adds, shift),
                Action::Copy { from: Some(from) } => form!("held copy", prime, column, from),
                Action::Copy { from: None } => form!("held fetch", prime, column),
                Action::Keep => form!("held keep", prime, column),
                Action::Add { from: Some(from), negated, shift } => {
                    form!("held add", prime, column, from, negated, shift)
                }
                Action::Add { from: None, negated, shift } => {
                    form!("held add scratch", prime, column, negated, shift)
                }
                Action::Divide { stride } => form!("held divide", prime, column, stride),
            },
            Self::Clear => form!("clear"),
            Self::Read { negated, less } => form!("read", negated, less),
            Self::Deduct => form!("deduct"),
            Self::Write { added, subtracted } => form!("write", added, subtracted),
            Self::WriteAdding { added, subtracted } => form!("write adding", added, subtracted),
            Self::Combine { added, subtracted } => form!("combine", added, subtracted),
            Self::Divide { added, subtracted } => form!("divide", added, subtracted),
            Self::Centre => form!("centre"),
            Self::Multiply { rows, splits } => form!("multiply", rows, splits),
            Self::Slide { powers } => form!("slide", powers),
            Self::Wrap => form!("wrap"),
            Self::Tally { stores, rows } => form!("tally", stores, rows),
            Self::Cascade { stages, backward, starts, ends } => {
                form!("cascade", stages, backward, starts, ends)
            }
            Self::Ribbon { less } => form!("ribbon", less),
            Self::RibbonAdd { outputs } => form!("ribbon add", outputs),
            Self::Update { prime, stride } => form!("update", prime, stride),
            Self::Mix { vectors } => form!("mix", vectors),
            Self::Flat { vectors, fetches, streams } => form!("flat", vectors, fetches, streams),
            Self::MaskedFlat => form!("flat masked"),
            Self::Field { outputs, adds, affine } => form!("field", outputs, adds, affine),
            Self::Product { rows, vectors } => form!("product", rows, vectors),
            Self::Again { ends } => form!("again", ends),
            Self::Next => form!("next"),
        }
    }

    /// The one prime that it is for, if it is a fixed kernel.
    pub fn prime(self) -> Option<u8> {
        self.signature().1.first().filter(|((name, _), _)| *name == "prime").map(|it| it.1)
    }

    /// The first word of its name.
    pub fn family(self) -> &'static str {
        self.signature().0.split(' ').next().unwrap_or_default()
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (form, parameters) = self.signature();
        write_name(form, parameters.into_iter(), f)
    }
}
