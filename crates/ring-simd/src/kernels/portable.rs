//! What the portable kernels are written in: the 16-byte vectors of `wide`, and a loop over ops.

use core::ptr;

use bytemuck::cast;
use ring_gen::frame::{self, pass, routine};
use wide::{u8x16, u16x8, u32x4, u64x2};

/// Returns the next op, or null at the end of a round.
pub(super) type Function = unsafe fn(&At) -> *const u64;

/// An op in a round. Only [`enter`] makes one, so all that it points to is valid.
#[derive(Clone, Copy)]
pub(super) struct At {
    pub(super) words: *const u64,
    pub(super) routine: *const u64,
    pub(super) pass: *const [u64; pass::WORDS],
    pub(super) frame: *mut u64,
    pub(super) pitch: usize,
}

/// # Safety
///
/// As [`Kernels::enter`](super::Kernels::enter), where an op's first word indexes `functions`.
pub(super) unsafe fn enter(functions: &[Function], frame: *mut u64) {
    // SAFETY: the frame has its cells, its passes end with a zero, and each routine ends its round.
    unsafe {
        let mut pass = pointer(*frame.add(frame::PASS)).cast::<[u64; pass::WORDS]>();
        let zeros = (*frame.add(frame::ZEROS)).wrapping_add(*frame.add(frame::OFFSET));
        while (*pass)[pass::ROUTINE] != 0 {
            let routine = pointer((*pass)[pass::ROUTINE]).cast::<u64>();
            for round in 0..(*pass)[pass::ROUNDS] {
                let offset = (*pass)[pass::START].wrapping_add(round * (*pass)[pass::STEP]);
                *frame.add(frame::OFFSET) = offset;
                *frame.add(frame::ZEROS) = zeros.wrapping_sub(offset);
                let (words, pitch) = (routine.add(routine::OPS), (*pass)[pass::PITCH] as usize);
                let mut at = At { words, routine, pass, frame, pitch };
                while !at.words.is_null() {
                    at.words = functions[*at.words as usize](&at);
                }
            }
            pass = pass.add(1);
        }
    }
}

#[inline(always)]
pub(super) fn pointer(word: u64) -> *mut u8 {
    ptr::with_exposed_provenance_mut(word as usize)
}

impl At {
    /// Moves the frame to the next strip and says so, or else back to the first strip.
    #[inline(always)]
    pub(super) fn next_strip(self) -> bool {
        // SAFETY: the frame has its cells, the pass its words, and the routine its first words.
        unsafe {
            let strip = *self.frame.add(frame::STRIP);
            let has_more = strip + 1 < (*self.pass)[pass::TURNS];
            let strips = if has_more { 1 } else { strip.wrapping_neg() };
            let distance = *self.routine.add(routine::STRIP_DISTANCE);
            for (n, step) in [(frame::STRIP, 1), (frame::OFFSET, 16), (frame::SCRATCH, distance)] {
                *self.frame.add(n) = (*self.frame.add(n)).wrapping_add(strips.wrapping_mul(step));
            }
            has_more
        }
    }
}

/// The row of a column at an entry of an order.
///
/// # Safety
///
/// The order must have that entry.
#[inline(always)]
pub(super) unsafe fn listed(column: *mut u8, order: *mut u8, entry: usize) -> *mut u8 {
    // SAFETY: the caller's duty is the same.
    column.wrapping_add(unsafe { *order.cast::<u32>().add(entry) } as usize)
}

/// Lanes of so many bytes.
#[derive(Clone, Copy)]
pub(super) struct Vector<const LANE: usize>(pub(super) u8x16);

macro_rules! in_lanes {
    ($a:expr, $operator:tt, $b:expr) => {
        Self(match LANE {
            1 => $a $operator $b,
            2 => cast(cast::<_, u16x8>($a) $operator cast::<_, u16x8>($b)),
            4 => cast(cast::<_, u32x4>($a) $operator cast::<_, u32x4>($b)),
            _ => cast(cast::<_, u64x2>($a) $operator cast::<_, u64x2>($b)),
        })
    };
}

impl<const LANE: usize> Vector<LANE> {
    pub(super) const ZERO: Self = Self(u8x16::ZERO);

    /// Converts between the stored byte order and the CPU's, in either direction.
    #[inline(always)]
    fn reordered(mut bytes: [u8; 16]) -> [u8; 16] {
        if cfg!(target_endian = "big") {
            bytes.as_chunks_mut::<LANE>().0.iter_mut().for_each(|lane| lane.reverse());
        }
        bytes
    }

    /// # Safety
    ///
    /// Sixteen bytes must be readable there.
    #[inline]
    pub(super) unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller's duty is the same.
        Self(cast(Self::reordered(unsafe { *from.cast() })))
    }

    /// # Safety
    ///
    /// Sixteen bytes must be writable there.
    #[inline]
    pub(super) unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller's duty is the same.
        unsafe { *to.cast() = Self::reordered(cast(self.0)) };
    }

    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        in_lanes!(self.0, +, other.0)
    }

    #[inline]
    pub(super) fn minus(self, other: Self) -> Self {
        in_lanes!(self.0, -, other.0)
    }

    #[inline]
    pub(super) fn times(self, other: Self) -> Self {
        in_lanes!(self.0, *, other.0)
    }

    #[inline]
    pub(super) fn splat(factor: u64) -> Self {
        Self(match LANE {
            1 => u8x16::splat(factor as u8),
            2 => cast(u16x8::splat(factor as u16)),
            4 => cast(u32x4::splat(factor as u32)),
            _ => cast(u64x2::splat(factor)),
        })
    }
}
