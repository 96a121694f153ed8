//! The kernels, each written once over [`Isa`], and the table that dispatches to them.
//!
//! Ring kernels work on *standard blocks*: p - 1 rows of 64 bytes, back to back. Some can take other
//! [shapes](shape) in place, and the transfer kernels copy everything else into standard blocks. A
//! *strip* is one vector's width of a block.

pub(crate) mod cascade;
pub(crate) mod chain;
mod copies;
mod division;
pub(crate) mod elimination;
pub(crate) mod field;
pub(crate) mod flat;
mod frame;
pub(crate) mod place;
pub(crate) mod power_sums;
pub(crate) mod product;
pub(crate) mod rows;
mod serial;
mod serial_solver;
pub(crate) mod shape;
mod single;
pub(crate) mod solver;
mod sums;
mod sweep;
pub(crate) mod transfer;
mod transpose;
mod unroll;
mod window;

pub(crate) use self::frame::{Frame, Slot, Zeros};
use self::frame::{Strip, ZEROS, row_bytes};
use self::unroll::{switch, unrolled};
use crate::vector::Isa;

/// The size of a row of a standard block.
pub(crate) const PACKET: usize = 64;

/// A loop that [`Isa::enter`] compiles for one instruction set.
pub(crate) trait Kernel {
    type Op;
    type Data;

    /// # Safety
    ///
    /// The CPU must have `I`, and the arguments must keep the contracts that their types state.
    unsafe fn run<I: Isa>(op: &Self::Op, data: &Self::Data);
}

pub(crate) type Entry<Op, Data> = unsafe fn(&Op, &Data);

/// Every kernel for one instruction set and lane.
pub(crate) struct Kernels {
    pub(crate) vector_bytes: usize,
    pub(crate) row_bytes: usize,
    pub(crate) rows: rows::Table,
    pub(crate) cascade: cascade::Lookup,
    pub(crate) chain: chain::Lookup,
    pub(crate) solver: solver::Lookup,
    pub(crate) power_sums: power_sums::Lookup,
    pub(crate) flat: Entry<flat::Sum, flat::Shards>,
    pub(crate) field: Entry<field::Matrix, flat::Shards>,
    pub(crate) product: Entry<product::Product, ()>,
    pub(crate) transfer: transfer::Table,
}

impl Kernels {
    /// `B` is the same instruction set with one-byte lanes, for kernels that have no lanes.
    pub(crate) const fn of<I: Isa, B: Isa>() -> Self {
        Self {
            vector_bytes: I::BYTES,
            row_bytes: I::ROW,
            rows: rows::Table::of::<I>(),
            cascade: cascade::lookup::<I>,
            chain: chain::lookup::<I>,
            solver: solver::lookup::<I, B>,
            power_sums: power_sums::lookup::<I, B>,
            flat: I::enter::<flat::Sum>,
            field: B::enter::<field::Matrix>,
            product: I::enter::<product::Product>,
            transfer: transfer::Table::of::<B>(),
        }
    }
}

impl core::fmt::Debug for Kernels {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Kernels").finish_non_exhaustive()
    }
}
