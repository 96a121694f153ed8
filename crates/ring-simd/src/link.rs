//! Turns ops into the words that the kernels jump along, for each strip of a row.

use alloc::vec::Vec;

use ring_gen::Kernel;
use ring_gen::frame::{OPERANDS, PACKET, SHARDS};

use crate::frame::address;
use crate::kernels::Kernels;
use crate::ops::{Kind, Ops, Word};
use crate::slot::MAX_BUFFERS;

/// With more words than this, reading the shards is a small part of the work, and the strips need not
/// take turns.
const MAX_SHARED_WORDS: usize = 2048;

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
    pub(crate) fn new(ops: &Ops, width: usize) -> Self {
        let vector = ops.kernels.target().vector_bytes();
        // Without runs to take in turns, two rounds for a row are as good as one, and half the words.
        let takes_turns = !ops.runs.is_empty() && ops.words.len() <= MAX_SHARED_WORDS;
        let strips = (if takes_turns { width } else { PACKET / 2 } / vector).max(1);
        let mut words = Vec::with_capacity(strips * ops.words.len() + 1);
        for_each_run(ops, strips, |run, moves| {
            words.extend(run.iter().map(|word| linked(word, moves)));
        });
        words.push(ops.kernels.word_of(Kernel::Next));
        let scratch_bytes =
            (ops.scratch_bytes + (strips - 1) * strip_distance(ops)).next_multiple_of(PACKET);
        Self { kernels: ops.kernels, words, width: strips * vector, scratch_bytes }
    }
}

#[inline(always)]
fn linked(word: &Word, moves: &[u64; 8]) -> u64 {
    word.value.wrapping_add(moves[word.kind as usize])
}

/// How far apart the strips keep their columns.
fn strip_distance(ops: &Ops) -> usize {
    match ops.kernels.target().vector_bytes() {
        _ if ops.runs.is_empty() => 0,
        vector if ops.row_bytes > vector => vector,
        _ => ops.scratch_bytes,
    }
}

/// Visits each run once for each strip, with what to add to each kind of its words.
#[inline(always)]
fn for_each_run(ops: &Ops, strips: usize, mut visit: impl FnMut(&[Word], &[u64; 8])) {
    let (mut start, mut moves) = (0, [0; 8]);
    moves[Kind::Order as usize] = address(ops.orders.as_ptr());
    moves[Kind::Strips as usize] = strips as u64;
    for &end in ops.runs.iter().chain(&[ops.words.len()]) {
        let takes_all =
            ops.words[start..end].get(OPERANDS).is_some_and(|word| word.kind == Kind::Strips);
        for strip in 0..if takes_all { 1 } else { strips } {
            moves[Kind::Across as usize] = (strip * ops.kernels.target().vector_bytes()) as u64;
            moves[Kind::Column as usize] = (strip * strip_distance(ops)) as u64;
            visit(&ops.words[start..end], &moves);
        }
        start = end;
    }
}

/// The words for whole rows, in which the first op to read an input is preceded by a prefetch of a
/// block of it, so far ahead. One kernel can be swapped for another.
pub(crate) fn with_prefetches(
    ops: &Ops,
    lookahead: usize,
    swap: Option<(u64, u64)>,
    mut emit: impl FnMut(u64),
) {
    let (kernels, mut is_fetched) = (ops.kernels, [false; SHARDS + MAX_BUFFERS]);
    for_each_run(ops, PACKET / kernels.target().vector_bytes(), |run, moves| {
        for op in run.chunk_by(|_, next| next.kind != Kind::Kernel) {
            for input in op.iter().filter(|word| word.kind == Kind::Input).map(|word| word.value) {
                if !core::mem::replace(&mut is_fetched[input as usize / size_of::<u64>()], true) {
                    let prefetch = [
                        kernels.word_of(Kernel::Prefetch),
                        0,
                        ops.prime as u64 / 2,
                        input,
                        lookahead as u64,
                    ];
                    prefetch.into_iter().for_each(&mut emit);
                }
            }
            for word in op {
                let swap = swap.filter(|&(old, _)| word.kind == Kind::Kernel && word.value == old);
                emit(swap.map_or(linked(word, moves), |(_, new)| new));
            }
        }
    });
    emit(kernels.word_of(Kernel::Next));
}
