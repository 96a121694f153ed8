//! GF(2⁸) with SSSE3, which both x86-64 back ends include.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each method is one intrinsic under the trait's contract"
)]

use core::arch::x86_64::*;

use super::Field;

impl Field for __m128i {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        _mm_loadu_si128(from.cast())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        _mm_storeu_si128(to.cast(), self);
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        _mm_xor_si128(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        _mm_and_si128(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, [low, high]: &[[u8; 16]; 2]) -> Self {
        let nibble = _mm_set1_epi8(0x0F);
        let low = _mm_shuffle_epi8(Self::load(low.as_ptr()), self.and(nibble));
        low.xor(_mm_shuffle_epi8(Self::load(high.as_ptr()), _mm_srli_epi16::<4>(self).and(nibble)))
    }
}
