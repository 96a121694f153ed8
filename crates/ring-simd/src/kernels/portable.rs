//! What the portable kernels are written in: the 16-byte vectors of `wide`, and a loop over ops.

use core::ptr;

use bytemuck::cast;
use ring_gen::frame::{self, pass};
use wide::{u8x16, u16x8, u32x4, u64x2};

/// Returns the next op, or null at the end of a round.
pub(super) type Function = unsafe fn(&Op) -> *const u64;

/// # Safety
///
/// As [`Kernels::enter`](super::Kernels::enter), where an op's first word indexes `functions`.
pub(super) unsafe fn enter(functions: &[Function], frame: *mut u64) {
    // SAFETY: the frame has its cells, its passes end with a zero, and each list of ops with `Next`.
    unsafe {
        let mut passes = pointer(*frame.add(frame::PASS)).cast::<[u64; pass::WORDS]>();
        let zeros = (*frame.add(frame::ZEROS)).wrapping_add(*frame.add(frame::OFFSET));
        while (*passes)[pass::OPS] != 0 {
            let pass = *passes;
            let (mut offset, mut step) = (pass[pass::START], pass[pass::STEP]);
            for _ in 0..pass[pass::ROUNDS] {
                (*frame.add(frame::OFFSET), *frame.add(frame::ZEROS)) =
                    (offset, zeros.wrapping_sub(offset));
                let (words, pitch) = (pointer(pass[pass::OPS]).cast(), pass[pass::PITCH] as usize);
                let mut op = Op { words, frame, offset, pitch };
                while !op.words.is_null() {
                    op.words = functions[*op.words as usize](&op);
                }
                (offset, step) = (offset.wrapping_add(step), step ^ pass[pass::TOGGLE]);
            }
            passes = passes.add(1);
        }
    }
}

#[inline(always)]
fn pointer(word: u64) -> *mut u8 {
    ptr::with_exposed_provenance_mut(word as usize)
}

/// An op in a round. Only [`enter`] makes one, so its words and its frame are valid.
#[derive(Clone, Copy)]
pub(super) struct Op {
    pub(super) words: *const u64,
    frame: *const u64,
    pub(super) offset: u64,
    pub(super) pitch: usize,
}

/// # Safety
///
/// Each function needs a word that the op has, of the kind that it reads.
#[allow(clippy::missing_safety_doc, reason = "stated once above")]
impl Op {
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
        let (start, across) =
            unsafe { (*self.frame.byte_add(self.word(n) as usize), self.word(frame::ACROSS)) };
        pointer(start.wrapping_add(self.offset).wrapping_add(across))
    }

    #[inline(always)]
    pub(super) unsafe fn scratch(self, n: Option<usize>) -> *mut u8 {
        // SAFETY: the frame has its cells, and the op this word.
        pointer(unsafe { *self.frame.add(frame::SCRATCH) + n.map_or(0, |n| self.word(n)) })
    }

    #[inline(always)]
    pub(super) fn shards(self) -> *mut u8 {
        self.frame.wrapping_add(frame::SHARDS).cast_mut().cast()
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
    pub(super) fn splat(factor: u64) -> Self {
        Self(match LANE {
            1 => u8x16::splat(factor as u8),
            2 => cast(u16x8::splat(factor as u16)),
            4 => cast(u32x4::splat(factor as u32)),
            _ => cast(u64x2::splat(factor)),
        })
    }
}
