//! Finds neighbouring unknown shards whose power sums are zero, without any division.
//!
//! Number the positions along a walk that ends with the e unknown ones. The sums being zero says that
//! the shards are the coefficients of a multiple of Πᵢ (1 - S⁻ⁱy), for i below e. Dividing by factor i is
//! a running sum along the walk. The known shards go through these e *stages*, and each keeps its
//! latest sum as its *state*. The quotient is zero at the unknown positions, so taking zeros backward
//! through the stages gives the unknown shards.

use alloc::vec::Vec;
use core::ops::Range;

use super::ops::{Ops, Order};
use super::shared;
use crate::kernels::op::{self, Column, Count, Table};
use crate::steps::Slot;

/// How many positions a kernel takes.
const GROUP: usize = 4;

struct Cascade<'a, 'b> {
    ops: &'a mut Ops<'b>,
    columns: [(Column, Order); GROUP],
    /// For each stage: its column, its order, and how far along that its row 0 has moved.
    states: Vec<(Column, Order, isize)>,
}

pub(super) fn lower(ops: &mut Ops<'_>, known: &[Slot], unknown: &[Slot], ascends: bool) {
    // A walk down the positions needs Sⁱ, which is S⁻ⁱ with the rows in reverse. The kernel
    // reads its orders backward.
    let (p, count) = (ops.setting.prime, unknown.len());
    let mut column = || {
        let column = ops.new_column();
        (column, ops.new_order(column, if ascends { p - 1 } else { 1 }))
    };
    let columns = [(); GROUP].map(|()| column());
    let states = (0..count).map(|_| column()).map(|(column, order)| (column, order, 0)).collect();
    let tiles = count.div_ceil(ops.setting.kernels.target().tile());
    let tiles = (0..tiles).map(|n| n * count / tiles..(n + 1) * count / tiles);
    let mut cascade = Cascade { ops, columns, states };

    for (n, group) in known.rchunks(GROUP).rev().enumerate() {
        let inputs = core::iter::repeat_n(&Slot::Zeros, GROUP - group.len()).chain(group);
        cascade.ops.start_run();
        inputs.zip(columns).for_each(|(&input, (column, _))| {
            shared::read(cascade.ops, (input, Slot::Zeros), false, column)
        });
        cascade.ops.start_run();
        tiles
            .clone()
            .for_each(|stages| cascade.tile(stages.clone(), false, n == 0, stages.end == count));
    }
    for (first, group) in (0..).step_by(GROUP).zip(unknown.chunks(GROUP)) {
        // What enters stage i is zero from position e - i on.
        for (n, stages) in
            tiles.clone().rev().filter(|stages| first < count - stages.start).enumerate()
        {
            cascade.tile(stages.clone(), true, n == 0, first + GROUP >= count - stages.start);
        }
        cascade.ops.start_run();
        for (&output, (column, _)) in group.iter().zip(columns) {
            shared::write(cascade.ops, output, &[(column, 0)], 1);
        }
        cascade.ops.start_run();
    }
    let used =
        columns.iter().map(|column| column.0).chain(cascade.states.iter().map(|state| state.0));
    used.for_each(|column| cascade.ops.free(column));
}

impl Cascade<'_, '_> {
    /// The kernel knows only the shifts within its tile. The lowest stage's is made up by starting
    /// each column that much further on than the one before.
    fn tile(&mut self, stages: Range<usize>, backward: bool, starts: bool, ends: bool) {
        let lowest = stages.start as isize;
        let (mut states, count) = ([Table::default(); 4], stages.len());
        for ((i, (_, order, moved)), state) in
            (lowest..).zip(&mut self.states[stages]).zip(&mut states)
        {
            *state = order.from(i - *moved);
            *moved -= i + (GROUP as isize - 1) * lowest;
        }
        let columns = core::array::from_fn(|j| self.columns[j].1.from(-lowest * j as isize));
        let prime = Count(self.ops.setting.prime);
        self.ops.push(op::Cascade {
            prime,
            columns,
            states: &states[..count],
            backward,
            starts,
            ends,
        });
    }
}
