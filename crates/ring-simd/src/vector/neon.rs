//! NEON: thirty-two registers of 16 bytes.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each method is one intrinsic under the trait's contract"
)]

use core::arch::{aarch64::*, asm};

use bytemuck::cast;

use super::{Field, Isa, Pair, Vector};
use crate::kernels::Kernel;

#[derive(Clone, Copy)]
pub(crate) struct Neon<const LANE: usize>(uint8x16_t);

impl<const LANE: usize> Vector for Neon<LANE> {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn zero() -> Self {
        Self(vdupq_n_u8(0))
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(vld1q_u8(from))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        vst1q_u8(to, self.0);
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(match LANE {
            1 => vaddq_u8(self.0, other.0),
            2 => cast(vaddq_u16(cast(self.0), cast(other.0))),
            4 => cast(vaddq_u32(cast(self.0), cast(other.0))),
            _ => cast(vaddq_u64(cast(self.0), cast(other.0))),
        })
    }

    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        Self(match LANE {
            1 => vsubq_u8(self.0, other.0),
            2 => cast(vsubq_u16(cast(self.0), cast(other.0))),
            4 => cast(vsubq_u32(cast(self.0), cast(other.0))),
            _ => cast(vsubq_u64(cast(self.0), cast(other.0))),
        })
    }

    #[inline(always)]
    unsafe fn scale(self, factor: u64) -> Self {
        Self(match LANE {
            1 => vmulq_u8(self.0, vdupq_n_u8(factor as u8)),
            2 => cast(vmulq_n_u16(cast(self.0), factor as u16)),
            4 => cast(vmulq_n_u32(cast(self.0), factor as u32)),
            // NEON has no 64-bit product.
            _ => cast(cast::<_, [u64; 2]>(self.0).map(|lane| lane.wrapping_mul(factor))),
        })
    }
}

impl<const LANE: usize> Isa for Neon<LANE> {
    const REGISTERS: usize = 32;
    type Packet = Pair<Pair<Self>>;
    type Half = Self;
    type Field = uint8x16_t;

    unsafe fn enter<K: Kernel>(op: &K::Op, data: &K::Data) {
        K::run::<Self>(op, data);
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self) -> [Self; 2] {
        [Self(vzip1q_u8(self.0, other.0)), Self(vzip2q_u8(self.0, other.0))]
    }

    #[inline(always)]
    unsafe fn pinned(mut self) -> Self {
        asm!("/* {0:v} */", inout(vreg) self.0, options(nostack, preserves_flags));
        self
    }

    #[inline(always)]
    unsafe fn prefetch(address: *const u8) {
        asm!("prfm pldl2keep, [{0}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
}

impl Field for uint8x16_t {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        vld1q_u8(from)
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        vst1q_u8(to, self);
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        veorq_u8(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        vandq_u8(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, [low, high]: &[[u8; 16]; 2]) -> Self {
        let low = vqtbl1q_u8(Self::load(low.as_ptr()), self.and(vdupq_n_u8(0x0F)));
        low.xor(vqtbl1q_u8(Self::load(high.as_ptr()), vshrq_n_u8::<4>(self)))
    }
}
