//! AVX2: sixteen registers of 32 bytes.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each method is one intrinsic under the trait's contract"
)]

use core::arch::{asm, x86_64::*};

use super::{Isa, Pair, Vector};
use crate::kernels::{Kernel, place};

#[derive(Clone, Copy)]
pub(crate) struct Avx2<const LANE: usize>(pub(super) __m256i);

impl<const LANE: usize> Vector for Avx2<LANE> {
    const BYTES: usize = 32;

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn zero() -> Self {
        Self(_mm256_setzero_si256())
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(from.cast::<__m256i>().read_unaligned())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        to.cast::<__m256i>().write_unaligned(self.0);
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn add(self, other: Self) -> Self {
        Self(match LANE {
            1 => _mm256_add_epi8(self.0, other.0),
            2 => _mm256_add_epi16(self.0, other.0),
            4 => _mm256_add_epi32(self.0, other.0),
            _ => _mm256_add_epi64(self.0, other.0),
        })
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn sub(self, other: Self) -> Self {
        Self(match LANE {
            1 => _mm256_sub_epi8(self.0, other.0),
            2 => _mm256_sub_epi16(self.0, other.0),
            4 => _mm256_sub_epi32(self.0, other.0),
            _ => _mm256_sub_epi64(self.0, other.0),
        })
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn scale(self, factor: u64) -> Self {
        let x = self.0;
        Self(match LANE {
            // There is no byte product, but a 16-bit one gets one of its two bytes right. Masks would
            // take a second constant, and p = 13 has no register for that.
            1 => {
                let factor = _mm256_set1_epi16((factor << 8) as i16);
                let odd = _mm256_mullo_epi16(_mm256_srli_epi16::<8>(x), factor);
                _mm256_or_si256(odd, _mm256_srli_epi16::<8>(_mm256_mullo_epi16(x, factor)))
            }
            2 => _mm256_mullo_epi16(x, _mm256_set1_epi16(factor as i16)),
            4 => _mm256_mullo_epi32(x, _mm256_set1_epi32(factor as i32)),
            _ => {
                let (low, high) =
                    (_mm256_set1_epi64x(factor as i64), _mm256_set1_epi64x((factor >> 32) as i64));
                let cross = _mm256_add_epi64(
                    _mm256_mul_epu32(x, high),
                    _mm256_mul_epu32(_mm256_srli_epi64::<32>(x), low),
                );
                _mm256_add_epi64(_mm256_mul_epu32(x, low), _mm256_slli_epi64::<32>(cross))
            }
        })
    }
}

impl<const LANE: usize> Isa for Avx2<LANE> {
    const REGISTERS: usize = 16;
    type Packet = Pair<Self>;
    type Half = Self;
    type Field = __m256i;

    #[target_feature(enable = "avx2")]
    unsafe fn enter<K: Kernel>(op: &K::Op, data: &K::Data) {
        K::run::<Self>(op, data);
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn step<const KIND: u8>(to: *mut u8, a: *const u8, b: *const u8) {
        place::step::<Self, KIND>(to, a, b);
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self) -> [Self; 2] {
        [Self(_mm256_unpacklo_epi8(self.0, other.0)), Self(_mm256_unpackhi_epi8(self.0, other.0))]
    }

    #[inline(always)]
    unsafe fn deinterleave([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let by_row = _mm256_broadcastsi128_si256(_mm_setr_epi8(
            0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15,
        ));
        let (a, b) = (_mm256_shuffle_epi8(a.0, by_row), _mm256_shuffle_epi8(b.0, by_row));
        let (c, d) = (_mm256_shuffle_epi8(c.0, by_row), _mm256_shuffle_epi8(d.0, by_row));
        let (low_ab, high_ab) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
        let (low_cd, high_cd) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
        [
            Self(_mm256_unpacklo_epi64(low_ab, low_cd)),
            Self(_mm256_unpackhi_epi64(low_ab, low_cd)),
            Self(_mm256_unpacklo_epi64(high_ab, high_cd)),
            Self(_mm256_unpackhi_epi64(high_ab, high_cd)),
        ]
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn pinned(mut self) -> Self {
        asm!("/* {0} */", inout(ymm_reg) self.0, options(nostack, preserves_flags));
        self
    }

    #[inline(always)]
    unsafe fn prefetch(address: *const u8) {
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        _mm256_stream_si256(to.cast(), self.0);
    }

    #[inline(always)]
    unsafe fn fence() {
        _mm_sfence();
    }
}
