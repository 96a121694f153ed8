//! Turns ops into a routine: the words that the kernels jump along, and what they need to run.

mod words;

use alloc::vec::Vec;

use ring_gen::frame::{PACKET, SHARDS, routine};

pub(crate) use self::words::{Room, Words};
use crate::kernels::Kernels;
use crate::kernels::op::{self, Address, Column, Count, Key, Op, Sink, Table};

/// The one maker of routines. It hands out all of their scratch and tables, and sees all their shards.
pub(crate) struct Linker<W> {
    routine: Routine<W>,
}

/// Ops that are ready to run.
#[derive(Debug)]
pub(crate) struct Routine<W = Vec<u64>> {
    kernels: Kernels,
    words: W,
    tables: Vec<u32>,
    /// The highest offset in the frame that an op names.
    last_shard: u32,
    scratch_bytes: usize,
}

/// Where the strips of a row keep their columns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strips {
    /// In the same place, since each goes through the whole routine in its turn.
    InOnePlace,
    /// Next to each other, in rows of a packet.
    SideBySide,
    /// Each in a scratch of its own.
    Apart,
}

impl<W: Words> Sink for Linker<W> {
    #[inline(always)]
    fn word(&mut self, word: u64) {
        self.routine.words.push(word);
    }

    #[inline(always)]
    fn shard(&mut self, offset: u32) {
        self.routine.last_shard = self.routine.last_shard.max(offset);
        self.word(offset.into());
    }
}

impl<W: Words> Linker<W> {
    #[inline(always)]
    pub(crate) fn new(kernels: Kernels, mut words: W) -> Self {
        (0..routine::OPS).for_each(|_| words.push(0));
        Self {
            routine: Routine {
                kernels,
                words,
                tables: Vec::new(),
                last_shard: 0,
                scratch_bytes: 0,
            },
        }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, op: &impl Op) {
        let (kernel, words) = self.routine.kernels.locate(op.key());
        assert!(words == op.words(), "an op has the lists that its kernel takes");
        self.word(kernel);
        op.write(self);
    }

    /// So many more bytes of scratch.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, bytes: usize) -> Column {
        self.routine.scratch_bytes += bytes;
        Column((self.routine.scratch_bytes - bytes) as u32)
    }

    /// A routine that has no strips.
    #[inline(always)]
    pub(crate) fn finish(mut self) -> Routine<W> {
        self.push(&op::Next {});
        self.routine
    }
}

impl Linker<Vec<u64>> {
    /// The place of the next op.
    #[inline(always)]
    pub(crate) fn place(&self) -> usize {
        self.routine.words.len()
    }

    /// A new table of so many zeros.
    #[inline]
    pub(crate) fn table(&mut self, entries: usize) -> (Table, &mut [u32]) {
        let start = self.routine.tables.len();
        self.routine.tables.resize(start + entries, 0);
        (Table((start * size_of::<u32>()) as u32), &mut self.routine.tables[start..])
    }

    /// Repeats the ops from a place on for each strip of a row, and then perhaps `ends` the round.
    #[inline]
    pub(crate) fn repeat_from(&mut self, start: usize, ends: bool) {
        let back = Count((self.place() - start) * size_of::<u64>());
        if back.0 > 0 && self.routine.kernels.vector_bytes() < PACKET {
            self.push(&op::Again { back, ends });
        } else if ends {
            self.push(&op::Next {});
        }
    }

    /// A routine whose ops from `start` on have yet to be repeated for each strip.
    pub(crate) fn finish_strips(mut self, start: usize, strips: Strips) -> Routine {
        self.repeat_from(start, true);
        let (vector, mut this) = (self.routine.kernels.vector_bytes(), self.routine);
        this.scratch_bytes = this.scratch_bytes.next_multiple_of(PACKET);
        this.words[routine::STRIP_DISTANCE] = match strips {
            Strips::InOnePlace => 0,
            Strips::SideBySide => vector,
            Strips::Apart => this.scratch_bytes,
        } as u64;
        this.scratch_bytes *= if strips == Strips::Apart { PACKET / vector } else { 1 };
        // Plans are kept by the hundred.
        if this.words.capacity() > this.words.len() + 64 {
            this.words.shrink_to_fit();
        }
        this.tables.shrink_to_fit();
        this.words[routine::TABLES] = Address::of(&this.tables).0 as u64;
        this
    }
}

impl<W: Words> Routine<W> {
    pub(crate) fn kernels(&self) -> Kernels {
        self.kernels
    }

    #[inline(always)]
    pub(crate) fn scratch_bytes(&self) -> usize {
        self.scratch_bytes
    }

    /// Whether all its words found room.
    pub(crate) fn is_whole(&self) -> bool {
        self.words.get().is_some()
    }

    /// The address of its words, for a frame of so many buffers and so much scratch.
    #[inline(always)]
    pub(crate) fn address(&self, kernels: Kernels, buffers: usize, scratch_bytes: usize) -> u64 {
        let has_shards = (self.last_shard as usize) < (SHARDS + buffers) * size_of::<u64>();
        let fits = kernels == self.kernels && has_shards && self.scratch_bytes <= scratch_bytes;
        Address::of(self.words.get().filter(|_| fits).expect("a routine gets all that it needs")).0
            as u64
    }
}

impl Routine {
    pub(crate) fn heap_bytes(&self) -> usize {
        self.words.capacity() * size_of::<u64>() + self.tables.capacity() * size_of::<u32>()
    }

    /// A copy with some ops before the places where runs start, and perhaps another kernel for one op.
    /// It uses this routine's tables and scratch.
    pub(crate) fn amended<'a, O: Op>(
        &'a self,
        room: Room<'a>,
        additions: impl Iterator<Item = (usize, O)>,
        replacement: Option<(usize, Key)>,
    ) -> Routine<Room<'a>> {
        let Self { kernels, last_shard, scratch_bytes, .. } = *self;
        let routine =
            Routine { kernels, words: room, tables: Vec::new(), last_shard, scratch_bytes };
        let (mut linker, mut additions) = (Linker { routine }, additions.peekable());
        for (place, &word) in self.words.iter().enumerate() {
            while let Some((_, op)) = additions.next_if(|addition| addition.0 == place) {
                linker.push(&op);
            }
            let other = replacement.filter(|replacement| replacement.0 == place);
            linker.word(other.map_or(word, |(_, key)| kernels.locate(key).0));
        }
        linker.routine
    }
}
