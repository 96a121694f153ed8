//! From a kernel's name to its final instructions.

use crate::allocate::allocate;
use crate::code::Code;
use crate::describe::describe;
use crate::walk::walk;
use crate::{Kernel, Target};

/// A kernel's final instructions, which map one to one, or nearly so, to the target's.
pub fn compile(target: Target, kernel: Kernel) -> Code {
    let mut code = describe(target, kernel);
    allocate(&mut code);
    match target {
        Target::Portable => {}
        Target::Avx2 | Target::Avx512 | Target::Neon => walk(&mut code),
    }
    code
}
