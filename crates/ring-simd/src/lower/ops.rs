//! The ops that take one strip of a block through a program, and the columns and orders that they name.

use alloc::vec::Vec;

use ring_core::algebra::odd_inverse;
use ring_gen::frame::PACKET;
use smallvec::SmallVec;

use crate::kernels::op::{Column, Count, Factor, Key, Op, Shard, Table};
use crate::link::{Linker, Routine, Strips};
use crate::select::Setting;
use crate::steps::{BufferSet, Slot, Steps};

/// The most rows by which a kernel runs past a whole turn of an order.
const OVERRUN: usize = 10;

/// A routine for blocks, and what is needed to adapt it to large buffers.
#[derive(Debug)]
pub(crate) struct Lowered {
    pub(crate) routine: Routine,
    /// For each input that an op is to prefetch, the place of the run that first reads it.
    pub(crate) first_reads: Vec<(u32, u8)>,
    /// The place of the op that writes all outputs, and its twin that streams them.
    pub(crate) streaming: Option<(usize, Key)>,
    /// Whether its one kernel takes a block in each turn, in place of a strip.
    pub(crate) loops_over_blocks: bool,
    /// The step and the kernel of each op, if that was asked for.
    pub(crate) trace: Option<Vec<(usize, Key)>>,
}

/// The rows of a column, counted in strides.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Order {
    start: Table,
    /// 0 for no order.
    prime: u16,
    /// How many strides lead to row 1.
    inverse: u16,
}

impl Order {
    /// The operand that starts so many strides from row 0.
    #[inline]
    pub(super) fn from(self, strides: isize) -> Table {
        let entry = (strides as i32).rem_euclid(self.prime.into()) as u32;
        Table(self.start.0 + entry * size_of::<u32>() as u32)
    }

    /// The operand that starts at a row.
    #[inline]
    pub(super) fn at_row(self, row: usize) -> Table {
        self.from((row * usize::from(self.inverse)) as isize)
    }
}

pub(super) struct Ops {
    pub(super) setting: Setting,
    linker: Linker<Vec<u64>>,
    /// The distance between the rows of a scratch column: a vector, or a packet with room for each strip.
    row_bytes: usize,
    takes_turns: bool,
    /// The place of the *run* in hand. No register is in use between runs, so the other strips can
    /// catch up there, while the lines of the shards are still in the cache.
    run: usize,
    has_runs: bool,
    was_read: BufferSet,
    first_reads: Vec<(u32, u8)>,
    pub(super) streaming: Option<(usize, Key)>,
    pub(super) loops_over_blocks: bool,
    trace: Option<Vec<(usize, Key)>>,
    /// The step in hand.
    pub(super) step: usize,
    /// The operand for 1/p.
    pub(super) inverse: Factor,
    free_columns: SmallVec<[Column; 16]>,
    /// For each stride that has been needed, the order for any column.
    strides: Vec<Order>,
}

impl Ops {
    /// The first rows of the scratch are reserved for the kernels themselves.
    pub(super) fn new(
        setting: Setting,
        steps: &Steps,
        row_bytes: usize,
        reserved_rows: usize,
        takes_turns: bool,
        is_traced: bool,
    ) -> Self {
        let per_step = if row_bytes == PACKET && setting.prime < 19 { 5 } else { 10 };
        let words = 8 + per_step * steps.list.len() + 2 * setting.counts.inputs;
        let mut linker = Linker::new(setting.kernels, Vec::with_capacity(words));
        linker.reserve(reserved_rows * PACKET);
        let prefetched = if setting.prefetches_by_ops() { setting.counts.inputs } else { 0 };
        Self {
            setting,
            run: linker.place(),
            linker,
            row_bytes,
            takes_turns,
            has_runs: false,
            was_read: BufferSet::default(),
            first_reads: Vec::with_capacity(prefetched),
            streaming: None,
            loops_over_blocks: false,
            trace: is_traced.then(Vec::new),
            step: 0,
            inverse: setting.kernels.factor(odd_inverse(setting.prime as u64)),
            free_columns: SmallVec::new(),
            strides: Vec::new(),
        }
    }

    pub(super) fn finish(self) -> Lowered {
        let strips = match self.row_bytes {
            _ if !self.has_runs => Strips::InOnePlace,
            PACKET => Strips::SideBySide,
            _ => Strips::Apart,
        };
        let Self { first_reads, streaming, loops_over_blocks, trace, .. } = self;
        let routine = self.linker.finish_strips(self.run, strips);
        Lowered { routine, first_reads, streaming, loops_over_blocks, trace }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, op: impl Op) {
        self.linker.push(&op);
        if let Some(trace) = &mut self.trace {
            trace.push((self.step, op.key()));
        }
    }

    /// An op whose kernel takes all the strips itself, at the start of a run. Returns its place.
    pub(super) fn push_for_all_strips(&mut self, op: impl Op) -> usize {
        self.push(op);
        self.has_runs = true;
        core::mem::replace(&mut self.run, self.linker.place())
    }

    pub(super) fn start_run(&mut self) {
        if self.takes_turns && self.run < self.linker.place() {
            self.linker.repeat_from(self.run, false);
            (self.run, self.has_runs) = (self.linker.place(), true);
        }
    }

    #[inline(always)]
    pub(super) fn shard(&mut self, slot: Slot) -> Shard {
        if let Slot::Input(n) = slot
            && self.setting.prefetches_by_ops()
            && self.was_read.insert(slot)
        {
            self.first_reads.push((self.run as u32, n));
        }
        self.setting.counts.shard(slot)
    }

    /// The same for a slot that may be left out.
    #[inline(always)]
    pub(super) fn shard_unless_zeros(&mut self, slot: Slot) -> Option<Shard> {
        (slot != Slot::Zeros).then(|| self.shard(slot))
    }

    #[inline(always)]
    pub(super) fn pairs(&self) -> Count {
        Count(self.setting.prime / 2)
    }

    /// The stored rows, for a kernel that has a loop for each of these sizes.
    #[inline(always)]
    pub(super) fn twos_and_sixes(&self) -> (Count, Count) {
        (Count(self.pairs().0 % 3), Count(self.pairs().0 / 3))
    }

    #[inline]
    pub(super) fn new_column(&mut self) -> Column {
        self.free_columns.pop().unwrap_or_else(|| self.new_columns(1))
    }

    /// The first of so many in a row.
    #[inline]
    pub(super) fn new_columns(&mut self, count: usize) -> Column {
        self.new_rows(count * self.setting.prime)
    }

    /// One of those.
    #[inline]
    pub(super) fn nth_column(&self, first: Column, n: usize) -> Column {
        Column(first.0 + (n * self.setting.prime * self.row_bytes) as u32)
    }

    #[inline]
    pub(super) fn new_rows(&mut self, count: usize) -> Column {
        self.linker.reserve(count * self.row_bytes)
    }

    #[inline]
    pub(super) fn free(&mut self, column: Column) {
        self.free_columns.push(column);
    }

    /// An order that counts from the start of the scratch to the rows of this column.
    pub(super) fn new_order(&mut self, column: Column, stride: usize) -> Order {
        let (p, row_bytes) = (self.setting.prime, self.row_bytes as u32);
        let ((start, entries), mut row, mut inverse) = (self.linker.table(2 * p + OVERRUN), 0, 0);
        for (n, entry) in (0..).zip(&mut entries[..p]) {
            (*entry, inverse) =
                (column.0 + row as u32 * row_bytes, if row == 1 { n } else { inverse });
            row = (row + stride).min((row + stride).wrapping_sub(p));
        }
        for turn in (p..entries.len()).step_by(p) {
            entries.copy_within(..p.min(entries.len() - turn), turn);
        }
        Order { start, prime: p as u16, inverse }
    }

    /// The order for visiting any column in strides.
    #[inline]
    pub(super) fn order(&mut self, stride: usize) -> Order {
        self.strides.resize(self.setting.prime, Order::default());
        if self.strides[stride].prime == 0 {
            self.strides[stride] = self.new_order(Column(0), stride);
        }
        self.strides[stride]
    }
}
