//! The ops that take one strip of a block through a program, and the columns and orders that they name.

use alloc::vec::Vec;
use core::array::from_fn;

use ring_core::algebra::odd_inverse;
use ring_gen::WRAPPED_ROWS;
use smallvec::SmallVec;

use crate::kernels::op::{Column, Count, Factor, Key, Op, Shard, Table};
use crate::link::{Linker, Routine};
use crate::select::{Method, Setting};
use crate::steps::{Slot, Steps};

/// A kernel starts anywhere in the first turn of an order, and runs up to ten rows past a whole turn.
fn order_entries(prime: usize) -> usize {
    (2 * prime + 10).next_multiple_of(8)
}

/// Where to list the step and the kernel of each op.
pub(crate) type Trace<'a> = Option<&'a mut Vec<(usize, Key)>>;

#[cold]
fn note(trace: &mut Vec<(usize, Key)>, step: usize, key: Key) {
    trace.push((step, key));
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

pub(super) struct Ops<'a> {
    pub(super) setting: Setting,
    linker: Linker,
    column_bytes: usize,
    takes_turns: bool,
    /// The place of the *run* in hand. No register is in use between runs, so the other strips can
    /// catch up there, while the lines of the shards are still in the cache.
    run: usize,
    trace: Trace<'a>,
    /// The step in hand.
    pub(super) step: usize,
    /// The operand for 1/p.
    pub(super) inverse: Factor,
    free_columns: SmallVec<[Column; 16]>,
    /// For each stride that has been needed, the order for any column.
    strides: Vec<Order>,
}

impl<'a> Ops<'a> {
    #[inline(always)]
    pub(super) fn new(setting: Setting, steps: &Steps, method: Method, trace: Trace<'a>) -> Self {
        let (target, p, vector) =
            (setting.kernels.target(), setting.prime, setting.kernels.vector_bytes());
        let (held, is_fixed, wraps) = match method {
            Method::Steps { held, first_sums, wraps } => (held, first_sums.is_some(), wraps),
            Method::Tallies => (false, false, true),
            Method::Sweeps(_) | Method::Mend(_) | Method::Update(_) | Method::Ribbon => {
                (false, true, false)
            }
        };
        let (is_general, divisions) =
            (matches!(method, Method::Steps { held: false, .. }), steps.divisions());
        let words = 32 + 4 * steps.terms.len() + 2 * steps.list.len() + 3 * setting.counts.inputs;
        let mut linker =
            Linker::new(setting.kernels, words + divisions * if is_general { 18 } else { 4 });
        let orders = if is_general { (steps.list.len() + divisions).min(p / 2) + 2 } else { 0 };
        linker.table().1.reserve_exact(orders * order_entries(p));
        // The first rows of the scratch are the kernels' own.
        linker
            .reserve(vector * if held { target.spilled_rows(p) } else { usize::from(is_general) });
        Self {
            setting,
            run: linker.place(),
            linker,
            column_bytes: (p + usize::from(wraps) * WRAPPED_ROWS) * vector,
            takes_turns: is_fixed || setting.strips_take_turns(steps),
            trace,
            step: 0,
            inverse: setting.kernels.factor(odd_inverse(p as u64)),
            free_columns: SmallVec::new(),
            strides: Vec::new(),
        }
    }

    #[inline(always)]
    pub(super) fn finish(self) -> Routine {
        self.linker.finish_strips(self.run)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, op: impl Op) {
        self.linker.push(&op);
        if let Some(trace) = &mut self.trace {
            note(trace, self.step, op.key());
        }
    }

    /// An op whose kernel takes all the strips itself, at the start of a run.
    pub(super) fn push_for_all_strips(&mut self, op: impl Op) {
        self.push(op);
        self.run = self.linker.place();
    }

    pub(super) fn start_run(&mut self) {
        if self.takes_turns && self.run < self.linker.place() {
            self.linker.repeat_from(self.run, false);
            self.run = self.linker.place();
        }
    }

    #[inline(always)]
    pub(super) fn table(&mut self) -> (Table, &mut Vec<u32>) {
        self.linker.table()
    }

    #[inline(always)]
    pub(super) fn shard(&self, slot: Slot) -> Shard {
        self.setting.counts.shard(slot)
    }

    /// The same for a slot that may be left out.
    #[inline(always)]
    pub(super) fn shard_unless_zeros(&self, slot: Slot) -> Option<Shard> {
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
        self.linker.reserve(count * self.column_bytes)
    }

    /// One of those.
    #[inline]
    pub(super) fn nth_column(&self, first: Column, n: usize) -> Column {
        Column(first.0 + (n * self.column_bytes) as u32)
    }

    #[inline]
    pub(super) fn new_row(&mut self) -> Column {
        self.linker.reserve(self.setting.kernels.vector_bytes())
    }

    #[inline]
    pub(super) fn free(&mut self, column: Column) {
        self.free_columns.push(column);
    }

    /// An order that counts from the start of the scratch to the rows of this column.
    pub(super) fn new_order(&mut self, column: Column, stride: usize) -> Order {
        let (p, row_bytes) =
            (self.setting.prime as i32, self.setting.kernels.vector_bytes() as i32);
        let (all, (start, entries)) = (p * row_bytes, self.table());
        let after = |row: i32, step: i32| row + step - if row + step >= all { all } else { 0 };
        // Eight entries at a time make two vectors.
        let (mut rows, mut step, first) = ([0; 8], 0, entries.len());
        for row in &mut rows {
            (*row, step) = (step, after(step, stride as i32 * row_bytes));
        }
        for _ in 0..order_entries(p as usize) / 8 {
            entries.extend_from_slice(&from_fn::<_, 8, _>(|n| column.0 + rows[n] as u32));
            rows = from_fn(|n| after(rows[n], step));
        }
        let inverse = entries[first..].iter().position(|&it| it == column.0 + row_bytes as u32);
        Order { start, prime: p as u16, inverse: inverse.unwrap_or(0) as u16 }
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
