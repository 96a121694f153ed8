//! The 16-byte vectors of `wide`, which picks its instructions at compile time.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each method is one operation under the trait's contract"
)]

use bytemuck::cast;
use wide::{u8x16, u16x8, u32x4, u64x2};

use super::{Field, Isa, Pair, Vector};
use crate::kernels::Kernel;

#[derive(Clone, Copy)]
pub(crate) struct Portable<const LANE: usize>(u8x16);

impl<const LANE: usize> Portable<LANE> {
    /// Converts between the stored byte order and the CPU's, in either direction.
    #[inline(always)]
    fn reordered(mut bytes: [u8; 16]) -> [u8; 16] {
        if cfg!(target_endian = "big") {
            bytes.as_chunks_mut::<LANE>().0.iter_mut().for_each(|lane| lane.reverse());
        }
        bytes
    }
}

impl<const LANE: usize> Vector for Portable<LANE> {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn zero() -> Self {
        Self(u8x16::splat(0))
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(cast(Self::reordered(from.cast::<[u8; 16]>().read())))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        to.cast::<[u8; 16]>().write(Self::reordered(cast(self.0)));
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(match LANE {
            1 => self.0 + other.0,
            2 => cast(cast::<_, u16x8>(self.0) + cast::<_, u16x8>(other.0)),
            4 => cast(cast::<_, u32x4>(self.0) + cast::<_, u32x4>(other.0)),
            _ => cast(cast::<_, u64x2>(self.0) + cast::<_, u64x2>(other.0)),
        })
    }

    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        Self(match LANE {
            1 => self.0 - other.0,
            2 => cast(cast::<_, u16x8>(self.0) - cast::<_, u16x8>(other.0)),
            4 => cast(cast::<_, u32x4>(self.0) - cast::<_, u32x4>(other.0)),
            _ => cast(cast::<_, u64x2>(self.0) - cast::<_, u64x2>(other.0)),
        })
    }

    #[inline(always)]
    unsafe fn scale(self, factor: u64) -> Self {
        Self(match LANE {
            1 => self.0 * u8x16::splat(factor as u8),
            2 => cast(cast::<_, u16x8>(self.0) * u16x8::splat(factor as u16)),
            4 => cast(cast::<_, u32x4>(self.0) * u32x4::splat(factor as u32)),
            _ => cast(cast::<_, u64x2>(self.0) * u64x2::splat(factor)),
        })
    }
}

impl<const LANE: usize> Isa for Portable<LANE> {
    const REGISTERS: usize = 16;
    const IS_NATIVE: bool = false;
    type Packet = Pair<Pair<Self>>;
    type Half = Self;
    type Field = u8;

    unsafe fn enter<K: Kernel>(op: &K::Op, data: &K::Data) {
        K::run::<Self>(op, data);
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self) -> [Self; 2] {
        [Self(self.0.interleave_low(other.0)), Self(self.0.interleave_high(other.0))]
    }
}

impl Field for u8 {
    const BYTES: usize = 1;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        *from
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        *to = self;
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        self ^ other
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    unsafe fn times(self, [low, high]: &[[u8; 16]; 2]) -> Self {
        low[usize::from(self & 0x0F)] ^ high[usize::from(self >> 4)]
    }
}
