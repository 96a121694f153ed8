//! Turns ops into the words that the kernels jump along, for each strip of a row.

use alloc::vec::Vec;

use ring_gen::Kernel;
use ring_gen::frame::{OPERANDS, PACKET};

use crate::frame::address;
use crate::kernels::Kernels;
use crate::ops::{Op, Ops, Word};
use crate::slot::{Counts, MAX_BUFFERS, Slot};

/// With more ops than this, reading the shards is a small part of the work, and each strip has a pass
/// of its own.
const MAX_SHARED_OPS: usize = 256;

/// Ops that are ready to run. They point into the orders of the [`Ops`], which must outlive them.
#[derive(Debug)]
pub(crate) struct Linked {
    pub(crate) kernels: Kernels,
    pub(crate) words: Vec<u64>,
    /// How many bytes of each row a round covers.
    pub(crate) width: usize,
    pub(crate) scratch_bytes: usize,
}

impl Linked {
    /// For rows of up to `width` bytes.
    pub(crate) fn new(ops: &Ops, counts: Counts, width: usize) -> Self {
        let vector = ops.kernels.target().vector_bytes();
        let width = if ops.list.len() > MAX_SHARED_OPS { vector } else { width };
        let strips = width / vector;
        let mut words =
            Vec::with_capacity(strips * (OPERANDS * ops.list.len() + ops.words.len()) + OPERANDS);
        link(ops, counts, width, None, |word| words.push(word));
        let scratch_bytes = ops.scratch_bytes + (strips - 1) * strip_distance(ops);
        Self {
            kernels: ops.kernels,
            words,
            width,
            scratch_bytes: scratch_bytes.next_multiple_of(PACKET),
        }
    }
}

/// How far apart the strips keep their columns.
fn strip_distance(ops: &Ops) -> usize {
    let vector = ops.kernels.target().vector_bytes();
    match ops.list.iter().filter(|op| op.starts_run).count() {
        0 | 1 => 0,
        _ if ops.row_bytes > vector => vector,
        _ => ops.scratch_bytes,
    }
}

/// With a `lookahead`, the first op to read an input prefetches a block of it that far ahead.
#[inline(always)]
pub(crate) fn link(
    ops: &Ops,
    counts: Counts,
    width: usize,
    lookahead: Option<usize>,
    mut emit: impl FnMut(u64),
) {
    let (kernels, distance) = (ops.kernels, strip_distance(ops));
    let (vector, mut is_fetched, mut rest) =
        (kernels.target().vector_bytes(), [false; MAX_BUFFERS], &ops.words[..]);
    for run in ops.list.chunk_by(|_, next| !next.starts_run) {
        let words = rest;
        for strip in 0..width / vector {
            rest = words;
            for &Op { kernel, words, .. } in run {
                let operands = rest.split_off(..usize::from(words)).unwrap_or_default();
                for (ahead, operand) in lookahead
                    .into_iter()
                    .flat_map(|ahead| operands.iter().map(move |operand| (ahead, operand)))
                {
                    if let Word::Shard(slot @ Slot::Input(n)) = *operand
                        && !core::mem::replace(&mut is_fetched[usize::from(n)], true)
                    {
                        let prefetch = [
                            kernels.word_of(Kernel::Prefetch),
                            ahead as u64,
                            ops.prime as u64 / 2,
                            counts.operand(slot),
                        ];
                        prefetch.into_iter().for_each(&mut emit);
                    }
                }
                emit(kernels.word_of(kernel));
                emit((strip * vector) as u64);
                for &operand in operands {
                    emit(match operand {
                        Word::Plain(word) => word,
                        Word::Shard(slot) => counts.operand(slot),
                        Word::Column(column) => u64::from(column) + (strip * distance) as u64,
                        Word::Order(entry) => {
                            address(ops.orders.as_ptr().wrapping_add(entry as usize))
                        }
                    });
                }
            }
        }
    }
    emit(kernels.word_of(Kernel::Next));
}
