//! From a kernel's name to its final instructions.

use crate::allocate::allocate;
use crate::code::{Address, Code, Instruction, Place};
use crate::describe::describe;
use crate::frame::PACKET;
use crate::walk::walk;
use crate::{Kernel, Target};

/// A kernel's final instructions, which map one to one, or nearly so, to the target's.
pub fn compile(target: Target, lane: usize, kernel: Kernel) -> Code {
    let mut code = describe(target, kernel);
    // Some CPUs take longer over masked rows, so the usual lane has a second body for whole ones.
    let has_rows = code.places().any(|place| matches!(place, Place::Memory(Address::Row(..))));
    let is_always_masked = matches!(kernel, Kernel::Field { .. } | Kernel::MaskedFlat);
    let whole = (target.has_masks() && lane == 1 && has_rows && !is_always_masked)
        .then(|| for_whole_rows(&code));
    allocate(&mut code);
    match target {
        Target::Portable => {}
        Target::Avx2 | Target::Avx512 | Target::Neon => walk(&mut code),
    }
    if let Some(whole) = whole {
        let first = [Instruction::IfWhole].into_iter().chain(whole).chain([Instruction::Otherwise]);
        code.instructions.splice(..0, first);
    }
    code
}

fn for_whole_rows(code: &Code) -> Vec<Instruction> {
    let mut code = code.clone();
    for instruction in &mut code.instructions {
        let Instruction::Compute(_, to, from) = instruction else { continue };
        for place in from.iter_mut().chain([to]) {
            if let Place::Memory(Address::Row(pointer, t)) = *place {
                *place = pointer.at(t * PACKET);
            }
        }
    }
    allocate(&mut code);
    code.instructions
}
