//! The rings of the paper, and linear systems over them.
//!
//! | Type | Ring |
//! |---|---|
//! | [`Residues`] | Z_(2^m) |
//! | [`CyclicRing`] | Z_(2^m)\[x\] / (x^p - 1) |
//! | [`GaloisRing`] | GR(2^m, p-1) = Z_(2^m)\[x\] / M_p, where M_p = 1 + x + … + x^(p-1) |
//! | [`ZeroSumRing`] | R(2^m, p), the copy of Z_(2^m)\[x\] / M_p inside the cyclic ring |
//!
//! A ring is a value that does the arithmetic; its elements are plain data.
//!
//! ```
//! use ring_core::algebra::{Residues, Ring, ZeroSumRing};
//!
//! let ring = ZeroSumRing::new(Residues::<u8>::native(), 5)?;
//! let a = ring.element(&[1, 2, 3, 4]);
//! assert_eq!(a.coefficients(), [1, 2, 3, 4, 246]);
//! assert_eq!(ring.mul(&ring.s(), &a).coefficients(), [246, 1, 2, 3, 4]);
//! # Ok::<(), ring_core::Error>(())
//! ```

mod binary;
mod cyclic;
mod galois;
mod linear;
mod residues;
mod zero_sum;

// This is for ringcodec's own crates.
#[doc(hidden)]
pub use binary::invert_modulo_2;
pub use cyclic::{CyclicRing, Polynomial};
pub use galois::GaloisRing;
pub use linear::{invert, product, solve};
pub use residues::{Residues, Word, odd_inverse};
pub use zero_sum::ZeroSumRing;

/// A finite commutative ring with identity, whose characteristic is a power of 2.
pub trait Ring {
    /// An element. An element of another ring of the same type gives a meaningless result, not a
    /// panic.
    type Element: Clone + PartialEq;

    /// The additive identity.
    fn zero(&self) -> Self::Element;

    /// The multiplicative identity.
    fn one(&self) -> Self::Element;

    /// `a + b`.
    fn add(&self, a: &Self::Element, b: &Self::Element) -> Self::Element;

    /// `a - b`.
    fn sub(&self, a: &Self::Element, b: &Self::Element) -> Self::Element;

    /// `a · b`.
    fn mul(&self, a: &Self::Element, b: &Self::Element) -> Self::Element;

    /// `a⁻¹`, if `a` is a unit.
    fn inverse(&self, a: &Self::Element) -> Option<Self::Element>;

    /// A d such that, modulo 2, the ring is a product of subfields of GF(2^d).
    fn residue_degree(&self) -> usize;

    /// `-a`.
    fn neg(&self, a: &Self::Element) -> Self::Element {
        self.sub(&self.zero(), a)
    }

    /// Whether `a` has an inverse.
    fn is_unit(&self, a: &Self::Element) -> bool {
        self.inverse(a).is_some()
    }
}
