//! Turns steps into ops, by the methods that [`select`] chooses.

mod cascade;
mod general;
mod held;
mod shared;

use crate::ops::{Ops, Setting};
use crate::select::{Method, Rows, select};

use crate::steps::{Action, Steps};

pub(crate) fn lower(setting: Setting, steps: &Steps, rows: Rows) -> Ops {
    let Setting { kernels, prime, .. } = setting;
    let method = |step: Option<&Action>| select(kernels, prime, steps, step, rows);
    if let Some(action @ Action::PowerSums { positions, .. }) =
        steps.list.first().map(|step| &step.action)
        && let Method::Sweeps(sweeps) = method(Some(action))
        && sweeps.stores
    {
        let mut ops = Ops::new(setting, ring_gen::frame::PACKET, 0, 0);
        shared::sweep(&mut ops, positions, sweeps);
        return ops;
    }
    match method(None) {
        Method::Held => held::lower(setting, steps, |action| method(Some(action))),
        _ => general::lower(setting, steps),
    }
}
