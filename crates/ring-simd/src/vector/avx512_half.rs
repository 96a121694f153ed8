//! The lower halves of AVX-512's thirty-two registers, for rows that need no more. Some CPUs take two
//! cycles for a whole register.
#![allow(unsafe_op_in_unsafe_fn, reason = "each method is one call under the trait's contract")]

use core::arch::{asm, x86_64::__m256i};

use super::avx2::Avx2;
use super::{Isa, Pair, Vector};
use crate::kernels::{Kernel, place};

#[derive(Clone, Copy)]
pub(crate) struct Avx512Half<const LANE: usize>(Avx2<LANE>);

impl<const LANE: usize> Vector for Avx512Half<LANE> {
    const BYTES: usize = 32;

    #[inline(always)]
    unsafe fn zero() -> Self {
        Self(Avx2::zero())
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(Avx2::load(from))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        self.0.store(to);
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(self.0.add(other.0))
    }

    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        Self(self.0.sub(other.0))
    }

    #[inline(always)]
    unsafe fn scale(self, factor: u64) -> Self {
        Self(self.0.scale(factor))
    }
}

impl<const LANE: usize> Isa for Avx512Half<LANE> {
    const REGISTERS: usize = 32;
    type Packet = Pair<Self>;
    type Half = Self;
    type Field = __m256i;

    #[target_feature(enable = "avx512f,avx512bw,avx512vl")]
    unsafe fn enter<K: Kernel>(op: &K::Op, data: &K::Data) {
        K::run::<Self>(op, data);
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vl")]
    unsafe fn step<const KIND: u8>(to: *mut u8, a: *const u8, b: *const u8) {
        place::step::<Self, KIND>(to, a, b);
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self) -> [Self; 2] {
        self.0.zip(other.0).map(Self)
    }

    /// Only this class of register includes the upper sixteen.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vl")]
    unsafe fn pinned(mut self) -> Self {
        asm!("/* {0:y} */", inout(zmm_reg) self.0.0, options(nostack, preserves_flags));
        self
    }
}
