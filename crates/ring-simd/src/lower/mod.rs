//! Turns steps into typed ops, by the methods that `select` chooses.

mod cascade;
mod general;
mod held;
mod last_bytes;
mod ops;
mod ribbon;
mod shared;
mod slide;

use ring_gen::frame::PACKET;

pub(crate) use self::last_bytes::{PRODUCTS, last_bytes};
pub(crate) use self::ops::Lowered;
use self::ops::Ops;
use crate::select::{Method, Setting, Sweeps};
use crate::steps::{Operation, Slot, Steps};

pub(crate) fn lower(setting: Setting, steps: &Steps, method: Method, is_traced: bool) -> Lowered {
    let target = setting.kernels.target();
    let (row_bytes, reserved_rows) = match method {
        Method::Sweeps(_) | Method::Ribbon => (PACKET, 0),
        Method::Held => (PACKET, target.spilled_rows(setting.prime)),
        Method::General => (target.vector_bytes(), 1),
    };
    let takes_turns = method != Method::General || setting.strips_take_turns(steps);
    let mut ops = Ops::new(setting, steps, row_bytes, reserved_rows, takes_turns, is_traced);
    match method {
        Method::Sweeps(sweeps) => encode(&mut ops, steps, sweeps),
        Method::Ribbon => ribbon::lower(&mut ops, steps),
        Method::Held => held::lower(&mut ops, steps),
        Method::General => general::lower(&mut ops, steps),
    }
    ops.finish()
}

fn encode(ops: &mut Ops, steps: &Steps, sweeps: Sweeps) {
    let Operation::PowerSums { positions, .. } = steps.list[0].operation else {
        unreachable!("sweeps are chosen only for power sums")
    };
    let first = shared::sweep(ops, positions.of(&steps.slots), sweeps);
    for i in (0..sweeps.powers).filter(|_| !sweeps.stores) {
        ops.step += 1;
        shared::write(ops, Slot::Output(i), &[(ops.nth_column(first, i.into()), 0)], 1);
    }
}
