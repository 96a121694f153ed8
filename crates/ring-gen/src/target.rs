//! What the descriptions of the kernels need to know about an instruction set.

/// The most vectors in each row of a `mix` kernel. More would not fit 16 registers.
pub const MIX_VECTORS: u8 = 6;

/// How many rows `wrap` adds to a column: one less than the longest tile of `tally`.
pub const WRAPPED_ROWS: usize = 15;

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are those of the back ends")]
pub enum Target {
    Portable,
    Avx2,
    Avx512,
    Neon,
}

impl Target {
    /// Every target.
    pub const ALL: [Self; 4] = [Self::Portable, Self::Avx2, Self::Avx512, Self::Neon];

    /// The name of its back end.
    #[inline]
    pub const fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    /// The size of a vector register.
    #[inline]
    pub const fn vector_bytes(self) -> usize {
        match self {
            Self::Portable | Self::Neon => 16,
            Self::Avx2 => 32,
            Self::Avx512 => 64,
        }
    }

    /// The number of vector registers.
    #[inline]
    pub const fn registers(self) -> usize {
        match self {
            Self::Portable | Self::Avx2 => 16,
            Self::Avx512 | Self::Neon => 32,
        }
    }

    /// Whether it is one of the two whose arithmetic can read an operand from memory.
    #[inline]
    pub const fn is_x86(self) -> bool {
        match self {
            Self::Avx2 | Self::Avx512 => true,
            Self::Portable | Self::Neon => false,
        }
    }

    /// Whether it can load and store only some bytes of a vector.
    #[inline]
    pub const fn has_masks(self) -> bool {
        match self {
            Self::Avx512 => true,
            Self::Portable | Self::Avx2 | Self::Neon => false,
        }
    }

    /// How many strips a whole block has.
    #[inline]
    pub const fn strips(self) -> usize {
        crate::frame::PACKET >> self.vector_bytes().ilog2()
    }

    /// How many columns of p rows the registers hold between `held` kernels.
    #[inline]
    pub const fn held_columns(self, prime: usize) -> usize {
        match (self.registers() - 2) / prime {
            0 => 1,
            fitting @ 1..=3 => fitting,
            _ => 3,
        }
    }

    /// How many of the last rows of a held column do not fit, and lie at the start of the scratch.
    #[inline]
    pub const fn spilled_rows(self, prime: usize) -> usize {
        if prime + 2 <= self.registers() { 0 } else { prime + 3 - self.registers() }
    }

    /// Whether `sums` has the registers for only one sum at a time, and so reads each shard for each.
    #[inline]
    pub const fn sums_singly(self, prime: usize) -> bool {
        2 * (prime - 1) + 2 > self.registers()
    }

    /// The inputs of a `slide`, and the most stages of a
    /// `cascade`. More would not fit the registers.
    #[inline]
    pub const fn tile(self) -> usize {
        if self.registers() >= 32 { 4 } else { 3 }
    }

    /// The most outputs of a `ribbon add`.
    #[inline]
    pub const fn ribbon_outputs(self) -> usize {
        match self {
            Self::Portable => 1,
            Self::Avx2 | Self::Avx512 | Self::Neon => 4,
        }
    }

    /// The vectors of the wide `flat` and of the narrow one. Both are powers of two.
    #[inline]
    pub const fn flat_vectors(self) -> [u8; 2] {
        match self {
            Self::Portable => [8, 4],
            Self::Avx2 | Self::Avx512 | Self::Neon => [16, 4],
        }
    }

    /// The operand that makes a kernel multiply lanes of `lane` bytes by `factor`. x86 has no
    /// product of bytes, and takes the high half of a 16-bit one.
    #[inline]
    pub const fn factor(self, lane: usize, factor: u64) -> u64 {
        match lane {
            1 if self.is_x86() => (factor & 0xFF) * 0x0100_0100,
            2 if self.is_x86() => (factor & 0xFFFF) * 0x0001_0001,
            _ => factor,
        }
    }
}
