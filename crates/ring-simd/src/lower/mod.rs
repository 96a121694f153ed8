//! Turns steps into ops, by the methods that [`select`] chooses.

mod cascade;
mod general;
mod held;
mod shared;

use crate::kernels::Kernels;
use crate::ops::Ops;
use crate::select::{Method, Rows, select};
use crate::slot::Slot;
use crate::steps::{Action, Steps};

pub(crate) fn lower(kernels: Kernels, prime: usize, steps: &Steps, rows: Rows) -> Ops {
    let method = |step: Option<&Action>| select(kernels, prime, steps, step, rows);
    if let Some(action @ Action::PowerSums { positions, .. }) =
        steps.list.first().map(|step| &step.action)
        && let Method::Sweeps { powers, first, others, stores: true } = method(Some(action))
    {
        let mut ops = Ops::new(kernels, prime, ring_gen::frame::PACKET, 0, 0);
        let outputs = [0, 1, 2, 3].map(Slot::Output);
        shared::sweep(
            &mut ops,
            positions,
            (powers, first, others),
            Some(&outputs[..powers.into()]),
        );
        return ops;
    }
    match method(None) {
        Method::Held => held::lower(kernels, prime, steps, |action| method(Some(action))),
        _ => general::lower(kernels, prime, steps, |action| method(Some(action))),
    }
}
