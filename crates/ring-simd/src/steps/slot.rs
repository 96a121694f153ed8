//! The buffers of a program, as its steps name them.

use ring_core::Layout;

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

/// What a program takes, and what becomes of its outputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signature {
    pub(crate) layout: Layout,
    pub(crate) counts: Counts,
    pub(crate) accumulates: bool,
    /// Whether what the outputs held before matters, as it also does if one is never written.
    pub(crate) keeps_outputs: bool,
}
