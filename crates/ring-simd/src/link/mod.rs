//! Turns ops into a routine: the words that the kernels jump along, and what they need to run.

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::slice;

use ring_gen::frame::{PACKET, SHARDS, routine};
use smallvec::SmallVec;

use crate::kernels::Kernels;
use crate::kernels::op::{self, Address, Column, Count, Key, Op, Sink, Table};

/// The one maker of routines. It hands out all of their scratch and tables, and sees all their shards.
pub(crate) struct Linker<const INLINE: usize = 0>(Routine<INLINE>);

/// Ops that are ready to run. With so few words it allocates nothing, and can be linked for one call.
#[derive(Debug)]
pub(crate) struct Routine<const INLINE: usize = 0> {
    kernels: Kernels,
    words: SmallVec<[u64; INLINE]>,
    tables: Vec<u32>,
    /// The highest offset in the frame that an op names.
    last_shard: u32,
    scratch_bytes: usize,
}

#[inline(never)]
fn locate(kernels: Kernels, key: Key, words: usize) -> u64 {
    kernels.locate(key, words)
}

#[cold]
#[inline(never)]
fn grow<const INLINE: usize>(words: &mut SmallVec<[u64; INLINE]>, capacity: usize) {
    words.grow(capacity);
}

impl<const INLINE: usize> Linker<INLINE> {
    /// One that expects so many words.
    #[inline(always)]
    pub(crate) fn new(kernels: Kernels, capacity: usize) -> Self {
        let (mut words, tables) = (SmallVec::with_capacity(capacity), Vec::new());
        (0..routine::OPS).for_each(|_| words.push(0));
        Self(Routine { kernels, words, tables, last_shard: 0, scratch_bytes: 0 })
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, op: &impl Op) -> &mut Self {
        let (Routine { kernels, words, last_shard, .. }, count) = (&mut self.0, op.words());
        // A routine for one call is short, and worth the code.
        let key = op.key();
        let kernel =
            if INLINE > 0 { kernels.locate(key, count) } else { locate(*kernels, key, count) };
        let start = words.len();
        if words.capacity() - start < count {
            grow(words, 2 * start + count);
        }
        // SAFETY: there is room for the op, and all of it is written before it counts.
        unsafe {
            let room = words.as_mut_ptr().add(start).cast::<MaybeUninit<u64>>();
            let mut sink =
                Sink { room: slice::from_raw_parts_mut(room, count), last_shard: *last_shard };
            sink.word(kernel);
            op.write(&mut sink);
            assert!(sink.room.is_empty(), "an op has as many words as it says");
            *last_shard = sink.last_shard;
            words.set_len(start + count);
        }
        self
    }

    /// So many more bytes of scratch.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, bytes: usize) -> Column {
        self.0.scratch_bytes += bytes;
        Column((self.0.scratch_bytes - bytes) as u32)
    }

    /// The place of the next op.
    #[inline(always)]
    pub(crate) fn place(&self) -> usize {
        self.0.words.len()
    }

    /// A new table, which is all that is now appended to the list.
    #[inline(always)]
    pub(crate) fn table(&mut self) -> (Table, &mut Vec<u32>) {
        (Table(size_of_val(&*self.0.tables) as u32), &mut self.0.tables)
    }

    /// Repeats the ops from a place on for each strip of a row, and then perhaps `ends` the round.
    #[inline]
    pub(crate) fn repeat_from(&mut self, start: usize, ends: bool) {
        let back = Count((self.place() - start) * size_of::<u64>());
        if back.0 > 0 && self.0.kernels.target().strips() > 1 {
            self.push(&op::Again { back, ends });
        } else if ends {
            self.push(&op::Next {});
        }
    }

    /// Ends a routine that has no strips. It stays in place, since a move takes as long as linking.
    #[inline(always)]
    pub(crate) fn end(&mut self) -> &Routine<INLINE> {
        self.push(&op::Next {});
        self.0.words[routine::TABLES] = Address::of(&self.0.tables).0 as u64;
        &self.0
    }

    /// The same, to keep.
    #[inline(always)]
    pub(crate) fn finish(mut self) -> Routine<INLINE> {
        self.end();
        self.0
    }

    /// A routine whose ops from `start` on have yet to be repeated for each strip. If some came before
    /// those, each strip has a scratch of its own.
    pub(crate) fn finish_strips(mut self, start: usize) -> Routine<INLINE> {
        self.repeat_from(start, true);
        let mut this = self.0;
        this.scratch_bytes = this.scratch_bytes.next_multiple_of(PACKET);
        if start > routine::OPS {
            this.words[routine::STRIP_DISTANCE] = this.scratch_bytes as u64;
            this.scratch_bytes *= this.kernels.target().strips();
        }
        // Plans are kept by the hundred.
        if this.words.capacity() > this.words.len() + 64 {
            this.words.shrink_to_fit();
        }
        this.tables.shrink_to_fit();
        this.words[routine::TABLES] = Address::of(&this.tables).0 as u64;
        this
    }
}

impl<const INLINE: usize> Routine<INLINE> {
    #[inline(always)]
    pub(crate) fn scratch_bytes(&self) -> usize {
        self.scratch_bytes
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.words.capacity() * size_of::<u64>() + self.tables.capacity() * size_of::<u32>()
    }

    /// The address of its words, for a frame of so many buffers and so much scratch.
    #[inline(always)]
    pub(crate) fn address(&self, kernels: Kernels, buffers: usize, scratch_bytes: usize) -> u64 {
        let has_shards = (self.last_shard as usize) < (SHARDS + buffers) * size_of::<u64>();
        let fits = kernels == self.kernels && has_shards && self.scratch_bytes <= scratch_bytes;
        assert!(fits, "a routine gets all that it needs");
        Address::of(&self.words).0 as u64
    }
}
