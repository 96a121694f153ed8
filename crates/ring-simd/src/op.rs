//! The steps of a program. Only the builder makes them, so they keep the kernels' contracts.

use alloc::vec::Vec;

use crate::kernels::cascade::Walk;
use crate::kernels::chain::{Action, Chain};
use crate::kernels::power_sums::PowerSums;
use crate::kernels::rows::{Product, RowOp};
use crate::kernels::solver::System;
use crate::kernels::{Entry, Frame, Slot};

#[derive(Debug)]
pub(crate) enum Op {
    Load(RowOp),
    /// Combinations and divisions.
    Passes(Vec<RowOp>),
    Multiply(Product),
    Store(RowOp),
    PowerSums(PowerSums),
    Solve(System),
    Cascade(Walk),
    Chain(Entry<Chain, Frame>, Chain),
}

impl Op {
    /// Whether any outputs that it writes can go past the caches.
    pub(crate) fn can_stream(&self) -> bool {
        !matches!(self, Self::Solve(_))
    }

    /// How much of [`Frame::workspace`] it needs, in whole packets.
    pub(crate) fn workspace_bytes(&self) -> usize {
        match self {
            Self::PowerSums(sums) => sums.kernel.workspace_bytes,
            Self::Solve(system) => system.kernel.workspace_bytes,
            Self::Cascade(walk) => walk.workspace_bytes,
            _ => 0,
        }
    }

    /// Whether it honours [`Frame::skip`].
    pub(crate) fn can_skip(&self) -> bool {
        matches!(self, Self::PowerSums(_) | Self::Solve(_) | Self::Cascade(_) | Self::Chain(..))
    }

    /// Whether it has kernels that honour [`Frame::pitch`] and [`Frame::skip`].
    pub(crate) fn is_strided(&self) -> bool {
        match self {
            Self::PowerSums(sums) => sums.kernel.strided.is_some(),
            Self::Solve(system) => system.kernel.strided.is_some(),
            Self::Cascade(_) | Self::Chain(..) => true,
            _ => false,
        }
    }

    /// Whether it has kernels for the paper's layout.
    pub(crate) fn is_interleaved(&self) -> bool {
        match self {
            Self::PowerSums(sums) => sums.kernel.interleaved.is_some(),
            Self::Solve(system) => system.kernel.interleaved.is_some(),
            _ => false,
        }
    }

    /// Calls `visit` with each input that the op reads.
    #[inline(always)]
    pub(crate) fn for_each_input(&self, visit: impl FnMut(Slot)) {
        let mut visit = present(visit);
        match self {
            Self::Load(op) => visit(op.slot),
            Self::PowerSums(sums) => {
                let subtracted = sums.buffers.into_iter().filter(|_| !sums.are_stored);
                sums.sources.into_iter().chain(subtracted).for_each(visit)
            }
            Self::Solve(system) => system.sources.into_iter().chain(system.sums).for_each(visit),
            Self::Cascade(walk) => walk.inputs().iter().copied().for_each(visit),
            Self::Chain(_, chain) => chain.slots(Action::Input).for_each(visit),
            _ => {}
        }
    }

    /// Calls `visit` with each output that the op writes.
    #[inline(always)]
    pub(crate) fn for_each_output(&self, visit: impl FnMut(Slot)) {
        let mut visit = present(visit);
        match self {
            Self::Store(op) => visit(op.slot),
            Self::PowerSums(sums) if sums.are_stored => sums.buffers.into_iter().for_each(visit),
            Self::Solve(system) => system.outputs.into_iter().for_each(visit),
            Self::Cascade(walk) => walk.outputs().iter().copied().for_each(visit),
            Self::Chain(_, chain) => chain.slots(Action::Output).for_each(visit),
            _ => {}
        }
    }
}

#[inline(always)]
fn present(mut visit: impl FnMut(Slot)) -> impl FnMut(Slot) {
    move |slot| {
        if slot != Slot::ZEROS {
            visit(slot);
        }
    }
}
