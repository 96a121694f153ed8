//! Lowers steps to a prime's own kernels, keeping the latest columns in registers.

mod columns;
mod solve;

use smallvec::SmallVec;

use self::columns::{Home, Lowering};
use super::ops::Ops;
use super::{cascade, shared, sums};
use crate::kernels::op::{self, Column, Position, Shard};
use crate::select::{FixedSums, POWERS};
use crate::steps::{Operand, Operation, Slot, Steps};

pub(super) fn lower(ops: &mut Ops<'_>, steps: &Steps, mut first_sums: Option<FixedSums>) {
    let homes = &mut SmallVec::<[_; 16]>::from_elem(Home::default(), steps.values())[..];
    let mut this = Lowering::new(ops, steps, homes);
    while let Some(step) = steps.list.get(this.ops.step) {
        let (value, terms) = (step.value, steps.terms(step));
        match step.operation {
            Operation::Read(slot, less) => this.read(value, slot, less),
            Operation::Sum { stride } => this.sum_and_divide(value, terms, stride),
            Operation::Multiply { factors } => {
                this.multiply(value, terms[0], factors.of(&steps.factors))
            }
            Operation::Write(slot) => this.write(slot, terms),
            Operation::PowerSums { positions, sums } => {
                let (positions, sums) = (positions.of(&steps.slots), sums.of(&steps.sums));
                match first_sums.take() {
                    Some(FixedSums::Together(powers)) => this.sums(value, positions, sums, powers),
                    fixed => this.sums_in_scratch(value, positions, sums, fixed),
                }
            }
            Operation::Solve { nodes } => this.solve(value, terms, nodes.of(&steps.nodes)),
            Operation::Neighbours { known, unknown, ascends } => {
                this.vacate_from(0);
                cascade::lower(this.ops, known.of(&steps.slots), unknown.of(&steps.slots), ascends)
            }
            Operation::PlainSum { .. } => unreachable!("a plain sum has no columns"),
        }
        this.ops.step += 1;
    }
}

impl Lowering<'_, '_> {
    fn read(&mut self, value: u32, slot: Slot, less: Slot) {
        // Only column 0 has the kernels of an update.
        let column = if less == Slot::Zeros { self.vacant() } else { self.vacate(0) };
        let (shard, less) = (self.ops.shard(slot), self.ops.shard_unless_zeros(less));
        self.ops.push(op::HeldRead { prime: self.prime, column, shard, less });
        self.settle(value, Home { held: Some(column), ..Home::default() });
    }

    /// The same for a value that nothing may need.
    fn settle_sum(&mut self, value: u32, home: Home) {
        self.settle(value, home);
        if !self.steps.is_used[value as usize] {
            self.forget(value);
        }
    }

    #[inline(never)]
    fn multiply(&mut self, value: u32, term: Operand, factors: &[u64]) {
        self.vacate_from(0);
        let from = self.keep(term.value);
        let to = shared::multiply(self.ops, from, factors);
        let Operand { shift, negated, .. } = self.stored(term).0;
        self.settle(value, Home { held: None, column: Some(to), shift, negated });
        self.release(&[term]);
    }

    fn sums_in_scratch(
        &mut self,
        value: u32,
        positions: &[Slot],
        sums: &[Option<Slot>],
        fixed: Option<FixedSums>,
    ) {
        self.vacate_from(0);
        let (columns, is_swept) = sums::columns(self.ops, positions, sums, fixed);
        for (i, less, scratch) in columns {
            let mut home = Home { column: Some(scratch), ..Home::default() };
            if let Some(shard) = self.ops.shard_unless_zeros(less).filter(|_| is_swept) {
                let (prime, column) = (self.prime, self.vacate(0));
                self.ops.push(op::HeldDeduct { prime, column, shard, scratch });
                (home.held, home.negated) = (Some(column), true);
            }
            self.settle_sum(value + i as u32, home);
        }
    }

    /// The kernel takes the inputs from what each sum is to lose, which gives its negative.
    fn sums(&mut self, value: u32, inputs: &[Slot], sums: &[Option<Slot>], powers: u8) {
        /// The largest prime that has this kernel.
        const MAX_POSITIONS: usize = 13;
        let (mut starts, mut kept) =
            ([Shard::default(); POWERS as usize], [Column::default(); POWERS as usize]);
        let kept = &mut kept[..powers.saturating_sub(self.count).into()];
        kept.fill_with(|| self.ops.new_column());
        let totals = self
            .ops
            .setting
            .kernels
            .target()
            .sums_singly(self.prime.into())
            .then(|| self.ops.new_column());
        for (i, start) in starts[..powers.into()].iter_mut().enumerate() {
            *start = self.ops.shard(sums.get(i).copied().flatten().unwrap_or(Slot::Zeros));
            let (column, held) =
                (kept.get(i).copied(), i.checked_sub(kept.len()).map(|it| it as u8));
            if i < sums.len() {
                self.settle_sum(value + i as u32, Home { column, held, shift: 0, negated: true });
            }
        }
        let mut positions = [Position::default(); MAX_POSITIONS];
        for (position, &input) in positions.iter_mut().zip(inputs) {
            position.0 = if input == Slot::Zeros { 0 } else { self.ops.shard(input).0 };
        }
        let (starts, positions) = (&starts[..powers.into()], &positions[..self.prime.into()]);
        self.ops.push(op::Sums { starts, kept, totals, positions });
    }
}
