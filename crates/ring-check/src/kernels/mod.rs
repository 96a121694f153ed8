//! Every kind of kernel against the same arithmetic done directly in the ring.

mod product;
mod program;
mod steps;

use arbitrary::Arbitrary;

use crate::Case;
use crate::codec::Rebuild;

/// One use of `ring-simd`.
#[derive(Arbitrary, Debug)]
pub struct Kernels {
    kind: u8,
    program: program::Program,
    product: product::Product,
    /// Only a code has a right answer for the running sums.
    rebuild: Rebuild,
}

impl Case for Kernels {
    fn check(&self) {
        match self.kind % 16 {
            0 => self.product.check(),
            1..5 => self.rebuild.check(),
            _ => self.program.check(),
        }
    }
}
