//! Turns steps into typed ops, by the methods that `select` chooses.

mod cascade;
mod general;
mod held;
mod last_bytes;
mod ops;
mod shared;
mod sums;
mod tally;
mod whole;

pub(crate) use self::last_bytes::{PRODUCTS, last_bytes};
use self::ops::Ops;
pub(crate) use self::ops::Trace;
use crate::link::Routine;
use crate::select::{Method, Setting};
use crate::steps::Steps;

pub(crate) fn lower(setting: Setting, steps: &Steps, method: Method, trace: Trace<'_>) -> Routine {
    let mut ops = Ops::new(setting, steps, method, trace);
    match method {
        Method::Sweeps(sweeps) => whole::encode(&mut ops, steps, sweeps),
        Method::Mend(lost) => whole::mend(&mut ops, lost),
        Method::Update(stride) => whole::update(&mut ops, steps, stride),
        Method::Ribbon => whole::ribbon(&mut ops, steps),
        Method::Tallies => whole::tallies(&mut ops, steps),
        Method::Steps { held: true, first_sums, .. } => held::lower(&mut ops, steps, first_sums),
        Method::Steps { held: false, first_sums, .. } => {
            general::lower(&mut ops, steps, first_sums)
        }
    }
    ops.finish()
}
