//! What the portable kernels are written in: the 16-byte vectors of `wide`, and a loop over ops.

use core::ptr;

use bytemuck::cast;
use ring_gen::frame::{self, pass, routine};
use wide::{u8x16, u16x8, u32x4, u64x2};

/// Returns the next op, or null at the end of a round.
pub(super) type Function = unsafe fn(&At) -> *const u64;

/// # Safety
///
/// As [`Kernels::enter`](super::Kernels::enter), where an op's first word indexes `functions`.
pub(super) unsafe fn enter(functions: &[Function], frame: *mut u64) {
    // SAFETY: the frame has its cells, its passes end with a zero, and each routine ends its round.
    unsafe {
        let mut pass = pointer(*frame.add(frame::PASS)).cast::<[u64; pass::WORDS]>();
        let zeros = (*frame.add(frame::ZEROS)).wrapping_add(*frame.add(frame::OFFSET));
        while (*pass)[pass::ROUTINE] != 0 {
            let (routine, pitch) =
                (pointer((*pass)[pass::ROUTINE]).cast::<u64>(), (*pass)[pass::PITCH]);
            for round in 0..(*pass)[pass::ROUNDS] {
                let offset = (*pass)[pass::START].wrapping_add(round * (*pass)[pass::STEP]);
                (*frame.add(frame::OFFSET), *frame.add(frame::ZEROS)) =
                    (offset, zeros.wrapping_sub(offset));
                let mut at = At {
                    words: routine.add(routine::OPS),
                    routine,
                    pass,
                    frame,
                    pitch: pitch as usize,
                };
                while !at.words.is_null() {
                    at.words = functions[*at.words as usize](&at);
                }
            }
            pass = pass.add(1);
        }
    }
}

#[inline(always)]
fn pointer(word: u64) -> *mut u8 {
    ptr::with_exposed_provenance_mut(word as usize)
}

/// An op in a round. Only [`enter`] makes one, so all that it points to is valid.
#[derive(Clone, Copy)]
pub(super) struct At {
    pub(super) words: *const u64,
    routine: *const u64,
    pass: *const [u64; pass::WORDS],
    frame: *mut u64,
    pub(super) pitch: usize,
}

/// # Safety
///
/// Each function needs a word that the op has, of the kind that it reads.
#[allow(clippy::missing_safety_doc, reason = "stated once above")]
impl At {
    #[inline(always)]
    fn cell(self, n: usize) -> u64 {
        // SAFETY: callers name only the frame's own cells.
        unsafe { *self.frame.add(n) }
    }

    #[inline(always)]
    pub(super) unsafe fn word(self, n: usize) -> u64 {
        // SAFETY: the op has this word.
        unsafe { *self.words.add(n) }
    }

    #[inline(always)]
    pub(super) unsafe fn value(self, n: usize) -> *mut u8 {
        // SAFETY: the op has this word.
        pointer(unsafe { self.word(n) })
    }

    #[inline(always)]
    pub(super) unsafe fn shard(self, n: usize) -> *mut u8 {
        // SAFETY: the word is the offset of a word that the frame has.
        let start = unsafe { *self.frame.byte_add(self.word(n) as usize) };
        pointer(start.wrapping_add(self.cell(frame::OFFSET)))
    }

    #[inline(always)]
    pub(super) unsafe fn scratch(self, n: Option<usize>) -> *mut u8 {
        // SAFETY: the op has this word.
        pointer(self.cell(frame::SCRATCH) + n.map_or(0, |n| unsafe { self.word(n) }))
    }

    #[inline(always)]
    pub(super) unsafe fn table(self, n: usize) -> *mut u8 {
        // SAFETY: the routine has its first words, and the op this one.
        pointer(unsafe { *self.routine.add(routine::TABLES) + self.word(n) })
    }

    /// A word of the pass.
    #[inline(always)]
    pub(super) fn pass(self, n: usize) -> *mut u8 {
        // SAFETY: the pass outlives its rounds.
        pointer(unsafe { (*self.pass)[n] })
    }

    #[inline(always)]
    pub(super) fn offset(self) -> *mut u8 {
        pointer(self.cell(frame::OFFSET))
    }

    #[inline(always)]
    pub(super) fn shards(self) -> *mut u8 {
        self.frame.wrapping_add(frame::SHARDS).cast()
    }

    /// Moves the frame to the next strip and returns its first op, or else back to the first strip.
    #[inline(always)]
    pub(super) unsafe fn next_strip(self, back: usize) -> Option<*const u64> {
        let strip = self.cell(frame::STRIP);
        let has_more = strip + 1 < self.pass(pass::TURNS).addr() as u64;
        let strips = if has_more { 1 } else { strip.wrapping_neg() };
        // SAFETY: the frame has its cells, the routine its first words, and the op this one.
        unsafe {
            let distance = *self.routine.add(routine::STRIP_DISTANCE);
            for (cell, step) in [(frame::STRIP, 1), (frame::OFFSET, 16), (frame::SCRATCH, distance)]
            {
                *self.frame.add(cell) = self.cell(cell).wrapping_add(strips.wrapping_mul(step));
            }
            has_more.then(|| self.words.byte_sub(self.word(back) as usize))
        }
    }
}

/// Takes a shard from a list.
///
/// # Safety
///
/// The list must have one more.
#[inline(always)]
pub(super) unsafe fn next_shard(list: &mut *mut u8) -> *mut u8 {
    // SAFETY: the caller's duty is the same.
    let start = unsafe { *list.cast::<u64>() };
    *list = list.wrapping_add(size_of::<u64>());
    pointer(start)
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
pub(super) struct Vector<const LANE: usize>(u8x16);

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
    pub(super) fn xor(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }

    #[inline]
    pub(super) fn not(self) -> Self {
        Self(!self.0)
    }

    #[inline(always)]
    pub(super) fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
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
