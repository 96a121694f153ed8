//! AVX-512BW: thirty-two registers of 64 bytes.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each method is one intrinsic under the trait's contract"
)]

use core::arch::{asm, x86_64::*};

use super::avx512_half::Avx512Half;
use super::{Isa, Vector};
use crate::kernels::{Kernel, place};

#[derive(Clone, Copy)]
pub(crate) struct Avx512<const LANE: usize>(__m512i);

impl<const LANE: usize> Vector for Avx512<LANE> {
    const BYTES: usize = 64;

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    unsafe fn zero() -> Self {
        Self(_mm512_setzero_si512())
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(from.cast::<__m512i>().read_unaligned())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        to.cast::<__m512i>().write_unaligned(self.0);
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    unsafe fn add(self, other: Self) -> Self {
        Self(match LANE {
            1 => _mm512_add_epi8(self.0, other.0),
            2 => _mm512_add_epi16(self.0, other.0),
            4 => _mm512_add_epi32(self.0, other.0),
            _ => _mm512_add_epi64(self.0, other.0),
        })
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    unsafe fn sub(self, other: Self) -> Self {
        Self(match LANE {
            1 => _mm512_sub_epi8(self.0, other.0),
            2 => _mm512_sub_epi16(self.0, other.0),
            4 => _mm512_sub_epi32(self.0, other.0),
            _ => _mm512_sub_epi64(self.0, other.0),
        })
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    unsafe fn scale(self, factor: u64) -> Self {
        let x = self.0;
        Self(match LANE {
            // There is no byte product, but a 16-bit one gets one of its two bytes right.
            1 => {
                let factor = _mm512_set1_epi16(factor as i16);
                let high = _mm512_set1_epi16(!0xFF);
                let odd = _mm512_mullo_epi16(_mm512_and_si512(high, x), factor);
                _mm512_or_si512(odd, _mm512_andnot_si512(high, _mm512_mullo_epi16(x, factor)))
            }
            2 => _mm512_mullo_epi16(x, _mm512_set1_epi16(factor as i16)),
            4 => _mm512_mullo_epi32(x, _mm512_set1_epi32(factor as i32)),
            _ => _mm512_mullox_epi64(x, _mm512_set1_epi64(factor as i64)),
        })
    }
}

impl<const LANE: usize> Isa for Avx512<LANE> {
    const REGISTERS: usize = 32;
    type Packet = Self;
    type Half = Avx512Half<LANE>;
    type Field = __m256i;

    #[target_feature(enable = "avx512f,avx512bw")]
    unsafe fn enter<K: Kernel>(op: &K::Op, data: &K::Data) {
        K::run::<Self>(op, data);
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    unsafe fn step<const KIND: u8>(to: *mut u8, a: *const u8, b: *const u8) {
        place::step::<Self, KIND>(to, a, b);
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self) -> [Self; 2] {
        [Self(_mm512_unpacklo_epi8(self.0, other.0)), Self(_mm512_unpackhi_epi8(self.0, other.0))]
    }

    #[inline(always)]
    unsafe fn deinterleave([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let by_row = _mm512_broadcast_i32x4(_mm_setr_epi8(
            0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15,
        ));
        let (a, b) = (_mm512_shuffle_epi8(a.0, by_row), _mm512_shuffle_epi8(b.0, by_row));
        let (c, d) = (_mm512_shuffle_epi8(c.0, by_row), _mm512_shuffle_epi8(d.0, by_row));
        let (low_ab, high_ab) = (_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b));
        let (low_cd, high_cd) = (_mm512_unpacklo_epi32(c, d), _mm512_unpackhi_epi32(c, d));
        [
            Self(_mm512_unpacklo_epi64(low_ab, low_cd)),
            Self(_mm512_unpackhi_epi64(low_ab, low_cd)),
            Self(_mm512_unpacklo_epi64(high_ab, high_cd)),
            Self(_mm512_unpackhi_epi64(high_ab, high_cd)),
        ]
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    unsafe fn pinned(mut self) -> Self {
        asm!("/* {0} */", inout(zmm_reg) self.0, options(nostack, preserves_flags));
        self
    }

    #[inline(always)]
    unsafe fn prefetch(address: *const u8) {
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }

    /// The CPU joins the pieces of neighbouring misaligned vectors into whole lines. With the branch
    /// in plain sight, the compiler would no longer inline this.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    unsafe fn stream(self, to: *mut u8) {
        asm!(
            "test {to:l}, 63",
            "jnz 2f",
            "vmovntdq [{to}], {vector}",
            "jmp 3f",
            "2:",
            ".irp n, 0, 1, 2, 3",
            "vextracti32x4 {piece}, {vector}, \\n",
            "vmovntdq [{to} + 16 * \\n], {piece}",
            ".endr",
            "3:",
            to = in(reg) to,
            vector = in(zmm_reg) self.0,
            piece = out(xmm_reg) _,
            options(nostack),
        );
    }

    #[inline(always)]
    unsafe fn fence() {
        _mm_sfence();
    }
}
