//! Two vectors used as one, which spreads loop overhead over more registers.

use super::Vector;
use crate::kernels::PACKET;

#[derive(Clone, Copy)]
pub(crate) struct Pair<V>(V, V);

impl<V: Vector> Pair<V> {
    /// Only whole packets can lie apart.
    const fn distance(gap: usize) -> usize {
        if V::BYTES >= PACKET { V::BYTES / PACKET * gap } else { V::BYTES }
    }
}

#[allow(unsafe_op_in_unsafe_fn, reason = "each half inherits the caller's duty unchanged")]
impl<V: Vector> Vector for Pair<V> {
    const BYTES: usize = 2 * V::BYTES;

    #[inline(always)]
    unsafe fn zero() -> Self {
        Self(V::zero(), V::zero())
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self::load_apart(from, PACKET)
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        self.store_apart(to, PACKET);
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(self.0.add(other.0), self.1.add(other.1))
    }

    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        Self(self.0.sub(other.0), self.1.sub(other.1))
    }

    #[inline(always)]
    unsafe fn scale(self, factor: u64) -> Self {
        Self(self.0.scale(factor), self.1.scale(factor))
    }

    #[inline(always)]
    unsafe fn load_apart(from: *const u8, gap: usize) -> Self {
        Self(V::load_apart(from, gap), V::load_apart(from.add(Self::distance(gap)), gap))
    }

    #[inline(always)]
    unsafe fn store_apart(self, to: *mut u8, gap: usize) {
        self.0.store_apart(to, gap);
        self.1.store_apart(to.add(Self::distance(gap)), gap);
    }
}
