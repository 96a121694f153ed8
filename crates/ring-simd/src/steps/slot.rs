//! The buffers of a program, as its steps name them.

use crate::kernels::op::Shard;

/// The most inputs, and the most outputs, of a program.
pub(crate) const MAX_BUFFERS: usize = ring_core::MAX_SHARDS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    /// Stands in for an absent input.
    Zeros,
    Input(u8),
    Output(u8),
}

/// How many buffers a program takes. In a frame the outputs follow the inputs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
}

impl Counts {
    #[inline(always)]
    pub(crate) fn total(self) -> usize {
        self.inputs + self.outputs
    }

    /// The operand by which a kernel finds the buffer.
    #[inline(always)]
    pub(crate) fn shard(self, slot: Slot) -> Shard {
        let word = match slot {
            Slot::Zeros => ring_gen::frame::ZEROS,
            Slot::Input(n) => ring_gen::frame::SHARDS + usize::from(n),
            Slot::Output(n) => ring_gen::frame::SHARDS + self.inputs + usize::from(n),
        };
        Shard((word * size_of::<u64>()) as u32)
    }
}

/// A set of inputs, or one of outputs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BufferSet([u64; MAX_BUFFERS / 64]);

impl BufferSet {
    /// Returns whether it is new.
    #[inline]
    pub(crate) fn insert(&mut self, slot: Slot) -> bool {
        let (Slot::Input(n) | Slot::Output(n)) = slot else { return false };
        let is_new = !self.has(n.into());
        self.0[usize::from(n) / 64] |= 1 << (n % 64);
        is_new
    }

    #[inline]
    pub(crate) fn has(&self, n: usize) -> bool {
        self.0.get(n / 64).is_some_and(|bits| bits >> (n % 64) & 1 == 1)
    }
}
