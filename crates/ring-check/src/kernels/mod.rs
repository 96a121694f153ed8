//! Every kind of kernel against the same arithmetic done directly in the ring.

mod mend;
mod mix;
mod product;
mod program;
mod steps;

use arbitrary::{Arbitrary, Unstructured};

use crate::Case;
use crate::codec::Rebuild;

/// One use of `ring-simd`.
#[derive(Debug)]
pub struct Kernels(Use);

#[derive(Debug)]
enum Use {
    Program(program::Program),
    Product(product::Product),
    Mix(mix::Mix),
    Mend(mend::Mend),
    /// Only a code has a right answer for the running sums.
    Rebuild(Rebuild),
}

impl Arbitrary<'_> for Kernels {
    fn arbitrary(bytes: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        Ok(Self(match bytes.arbitrary::<u8>()? % 16 {
            0 => Use::Product(bytes.arbitrary()?),
            1..4 => Use::Rebuild(bytes.arbitrary()?),
            14 => Use::Mend(bytes.arbitrary()?),
            15 => Use::Mix(bytes.arbitrary()?),
            _ => Use::Program(bytes.arbitrary()?),
        }))
    }
}

impl Case for Kernels {
    fn check(&self) {
        match &self.0 {
            Use::Program(program) => program.check(),
            Use::Product(product) => product.check(),
            Use::Mix(mix) => mix.check(),
            Use::Mend(mend) => mend.check(),
            Use::Rebuild(rebuild) => rebuild.check(),
        }
    }
}
