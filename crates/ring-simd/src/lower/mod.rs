//! Turns steps into typed ops, by the methods that `select` chooses.

mod cascade;
mod general;
mod held;
mod last_bytes;
mod ops;
mod shared;
mod slide;

use ring_gen::frame::PACKET;

pub(crate) use self::last_bytes::{PRODUCTS, last_bytes};
pub(crate) use self::ops::Lowered;
use self::ops::Ops;
use crate::select::{Method, Setting};
use crate::steps::{Operation, Steps};

pub(crate) fn lower(setting: Setting, steps: &Steps, method: Method, is_traced: bool) -> Lowered {
    let target = setting.kernels.target();
    let (row_bytes, reserved_rows) = match method {
        Method::Sweeps(_) => (PACKET, 0),
        Method::Held => (PACKET, target.spilled_rows(setting.prime)),
        Method::General => (target.vector_bytes(), 1),
    };
    let takes_turns = method != Method::General || setting.strips_take_turns(steps);
    let mut ops = Ops::new(setting, steps, row_bytes, reserved_rows, takes_turns, is_traced);
    match (method, steps.list.first().map(|step| step.operation)) {
        (Method::Sweeps(sweeps), Some(Operation::PowerSums { positions, .. })) => {
            _ = shared::sweep(&mut ops, positions.of(&steps.slots), sweeps)
        }
        (Method::Sweeps(_), _) => unreachable!("sweeps are chosen only for power sums"),
        (Method::Held, _) => held::lower(&mut ops, steps),
        (Method::General, _) => general::lower(&mut ops, steps),
    }
    ops.finish()
}
