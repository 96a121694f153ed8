//! The steps of a program. Only the builder makes them, so they keep the kernels' contracts.

use crate::kernels::rows::{Product, RowOp};
use crate::kernels::sweep::{SweepEntry, SweepOp};
use crate::kernels::{Slot, single::Single};

#[derive(Debug)]
pub(crate) enum Op {
    Load(RowOp),
    Combine(RowOp),
    Divide(RowOp),
    Multiply(Product),
    Store(RowOp),
    Sweep(SweepEntry, SweepOp),
    Single(Single, SweepOp),
}

impl Op {
    /// Calls `visit` with each input that the op reads.
    #[inline(always)]
    pub(crate) fn for_each_input(&self, mut visit: impl FnMut(Slot)) {
        match self {
            Self::Load(op) => visit(op.slot),
            Self::Sweep(_, op) | Self::Single(_, op) => {
                for slots in [&op.sources[..], &op.subtract] {
                    slots.iter().filter(|&&slot| slot != Slot::ZEROS).for_each(|&slot| visit(slot));
                }
            }
            _ => {}
        }
    }

    /// Calls `visit` with each output that the op writes.
    #[inline(always)]
    pub(crate) fn for_each_output(&self, mut visit: impl FnMut(Slot)) {
        match self {
            Self::Store(op) => visit(op.slot),
            Self::Sweep(_, op) | Self::Single(_, op) => {
                op.outputs.into_iter().filter(|&slot| slot != Slot::ZEROS).for_each(visit)
            }
            _ => {}
        }
    }
}
