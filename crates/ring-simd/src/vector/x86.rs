//! GF(2⁸) with AVX2, which both x86-64 back ends include. A register holds sixteen bytes twice, and
//! each half works on one of their nibbles.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each method is one intrinsic under the trait's contract"
)]

use core::arch::x86_64::*;

use super::Field;

impl Field for __m256i {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        _mm256_broadcastsi128_si256(_mm_loadu_si128(from.cast()))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        _mm_storeu_si128(to.cast(), _mm256_castsi256_si128(self));
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        _mm256_xor_si256(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        _mm256_and_si256(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, products: &[[u8; 16]; 2]) -> Self {
        let nibbles = _mm256_srlv_epi64(self, _mm256_setr_epi64x(0, 0, 4, 4));
        let products = _mm256_loadu_si256(products.as_ptr().cast());
        _mm256_shuffle_epi8(products, nibbles.and(_mm256_set1_epi8(0x0F)))
    }

    #[inline(always)]
    unsafe fn folded(self) -> Self {
        self.xor(_mm256_permute2x128_si256::<1>(self, self))
    }
}
