//! The few operations that kernels are written in. Each instruction set is one thin file.
//!
//! # Safety
//!
//! Every method here needs a CPU with the type's instruction set, and every pointer must be valid
//! for the bytes that the method names. Nothing needs alignment unless it says so.

mod pair;
pub(crate) mod portable;

cfg_if::cfg_if! {
    if #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))] {
        pub(crate) mod avx2;
        pub(crate) mod avx512;
        mod avx512_half;
        mod x86;
    } else if #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))] {
        pub(crate) mod neon;
    }
}

pub(crate) use pair::Pair;

use crate::kernels::{Kernel, PACKET, place};

/// What registers of a whole packet need for [`Isa::stream`]. Allocators give as much.
pub(crate) const STREAM_ALIGNMENT: usize = 16;

/// Some little-endian lanes of one width, with wrapping arithmetic.
pub(crate) trait Vector: Copy {
    const BYTES: usize;

    unsafe fn zero() -> Self;
    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    /// Multiplies each lane by the low bits of `factor`.
    unsafe fn scale(self, factor: u64) -> Self;

    /// Like `load`, but a vector of several packets finds them `gap` bytes apart.
    #[inline(always)]
    unsafe fn load_apart(from: *const u8, _gap: usize) -> Self {
        // SAFETY: the caller's duty is the same.
        unsafe { Self::load(from) }
    }

    /// The store that matches `load_apart`.
    #[inline(always)]
    unsafe fn store_apart(self, to: *mut u8, _gap: usize) {
        // SAFETY: the caller's duty is the same.
        unsafe { self.store(to) }
    }
}

/// One register of an instruction set.
pub(crate) trait Isa: Vector {
    /// How many such registers there are.
    const REGISTERS: usize;
    /// Whether it is ever a CPU's best, and so worth the build time of every specialised kernel.
    const IS_NATIVE: bool = true;
    /// As many registers as hold one standard packet.
    type Packet: Vector;
    /// Registers of at most half a packet, as many and on the same CPUs.
    type Half: Isa;
    /// The size of a row of a scratch column: that row of one tile of neighbouring blocks. Four
    /// registers a row are enough to hide the loop's own work, and eight would spill.
    const ROW: usize = 4 * Self::BYTES;
    /// The vector for GF(2⁸) products.
    type Field: Field;

    /// Runs `K` in a function of its own that is compiled for this instruction set.
    unsafe fn enter<K: Kernel>(op: &K::Op, data: &K::Data);

    /// Runs [`place::step`] in a function that is compiled for this instruction set, and so is
    /// simplified once instead of at each of its many uses.
    #[inline]
    unsafe fn step<const KIND: u8>(to: *mut u8, a: *const u8, b: *const u8) {
        // SAFETY: the caller's duty is the same.
        unsafe { place::step::<Self, KIND>(to, a, b) }
    }

    /// Interleaves the bytes of the low halves, then of the high halves, of each 16-byte group.
    unsafe fn zip(self, other: Self) -> [Self; 2];

    /// Turns four rows into runs of one byte from each. Within 16-byte groups, a byte's place is two
    /// bits of register and four of position, and a round of zips rotates those six bits by one.
    #[inline(always)]
    unsafe fn interleave([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        // SAFETY: the caller has the instruction set.
        unsafe {
            let ([a, b], [c, d]) = (a.zip(c), b.zip(d));
            let ([a, b], [c, d]) = (a.zip(c), b.zip(d));
            [a, b, c, d]
        }
    }

    /// Undoes `interleave`.
    #[inline(always)]
    unsafe fn deinterleave(runs: [Self; 4]) -> [Self; 4] {
        // SAFETY: the caller has the instruction set.
        unsafe { Self::interleave(Self::interleave(runs)) }
    }

    /// Makes the compiler compute this value here and now. Its own order of additions would spill.
    #[inline(always)]
    unsafe fn pinned(self) -> Self {
        self
    }

    /// Hints that the cache line at `address`, which may be invalid, will be read soon.
    #[inline(always)]
    unsafe fn prefetch(_address: *const u8) {}

    /// Stores past the caches if possible. The address must be aligned to the vector, or for a whole
    /// packet to [`STREAM_ALIGNMENT`].
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller's duty is the same.
        unsafe { self.store(to) }
    }

    /// Makes earlier `stream` stores visible in order. Must follow them before the bytes are used.
    #[inline(always)]
    unsafe fn fence() {}
}

/// Some bytes as elements of GF(2⁸).
pub(crate) trait Field: Copy {
    const BYTES: usize;

    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    /// Multiplies by a constant, given its products with each low nibble and each high nibble.
    unsafe fn times(self, products: &[[u8; 16]; 2]) -> Self;

    /// Must follow a sum of products, which may keep those of the two nibbles apart.
    #[inline(always)]
    unsafe fn folded(self) -> Self {
        self
    }
}

/// Copies from 1 to 64 bytes as two overlapping moves, which beats a call to `memcpy`.
#[inline(always)]
pub(crate) unsafe fn copy_short(from: *const u8, to: *mut u8, len: usize) {
    #[inline(always)]
    unsafe fn ends<const N: usize>(from: *const u8, to: *mut u8, len: usize) {
        // SAFETY: N ≤ len, so both moves lie inside the caller's `len` bytes.
        unsafe {
            to.copy_from_nonoverlapping(from, N);
            to.add(len - N).copy_from_nonoverlapping(from.add(len - N), N);
        }
    }
    debug_assert!((1..=PACKET).contains(&len));
    // SAFETY: each arm has N ≤ len.
    unsafe {
        match len {
            32.. => ends::<32>(from, to, len),
            16.. => ends::<16>(from, to, len),
            8.. => ends::<8>(from, to, len),
            4.. => ends::<4>(from, to, len),
            2.. => ends::<2>(from, to, len),
            _ => *to = *from,
        }
    }
}
