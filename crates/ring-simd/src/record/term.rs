//! What a [`Builder`](crate::Builder)'s steps are written in.

use core::ops::Neg;

/// A variable of one [`Builder`](crate::Builder) that holds a column. It is zero until assigned, and has
/// nothing to do with the CPU's registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register(pub(crate) u32);

impl Register {
    /// Whatever the register holds when the term is used.
    #[inline]
    pub fn term(self) -> Term {
        Term { register: self, shift: 0, negated: false }
    }
}

/// ±Sⁿ times a register, where S moves row t + 1 to row t.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub(crate) register: Register,
    pub(crate) shift: u64,
    pub(crate) negated: bool,
}

impl Term {
    /// Sⁿ times the term.
    #[must_use]
    #[inline]
    pub fn shifted(self, n: u32) -> Self {
        Self { shift: self.shift.wrapping_add(n.into()), ..self }
    }
}

impl Neg for Term {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { negated: !self.negated, ..self }
    }
}

/// Where a sum goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    /// Into a register.
    Register(Register),
    /// To the output with this index.
    Output(usize),
}

/// One sum of [`Builder::power_sums`](crate::Builder::power_sums).
#[derive(Clone, Copy, Debug)]
pub struct PowerSum {
    /// The i of Σⱼ S^(i·j) inputⱼ.
    pub power: u8,
    /// An input to subtract from the sum.
    pub subtract: Option<usize>,
    /// Where the result goes.
    pub destination: Destination,
}
