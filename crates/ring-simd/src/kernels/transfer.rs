//! Copies between a shard and standard blocks, for layouts that the ring kernels cannot read in
//! place and for outputs that should bypass the caches.

use core::sync::atomic::{Ordering, compiler_fence};

use super::{Entry, Kernel, PACKET, transpose};
use crate::vector::{Isa, copy_short};

/// The most standard blocks in one window.
pub(crate) const MAX_BLOCKS: usize = 8;

/// The part of a shard that fills one standard block: `width` bytes of every row of `pieces`
/// consecutive blocks, side by side. Both are at least 1, and their product at most a packet.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Unit {
    pub(crate) offset: usize,
    pub(crate) width: u8,
    pub(crate) pieces: u8,
}

/// Some units of blocks that have `rows` rows of `packet` bytes.
pub(crate) struct Window {
    pub(crate) units: [Unit; MAX_BLOCKS],
    pub(crate) count: usize,
    pub(crate) rows: usize,
    pub(crate) packet: usize,
    /// Gathering may read the shard from this offset on.
    pub(crate) first: usize,
}

impl Window {
    /// For a window of full units of four one-byte rows, where it starts. It has no gaps.
    pub(crate) fn interleaved(&self) -> Option<usize> {
        let is_full = usize::from(self.units[self.count - 1].pieces) == PACKET;
        (is_full && self.rows == 4).then_some(self.units[0].offset)
    }

    fn reach_back(&self, unit: &Unit) -> Option<usize> {
        (unit.offset + usize::from(unit.width))
            .checked_sub(PACKET)
            .filter(|&start| start >= self.first)
    }
}

/// A shard that holds the window, and room for as many standard blocks.
pub(crate) struct Ends {
    pub(crate) shard: *mut u8,
    pub(crate) staged: *mut u8,
}

/// A gather, then the scatter that undoes it.
pub(crate) type Both = [Entry<Window, Ends>; 2];

pub(crate) struct Table {
    one_piece: Both,
    pieces: Both,
    interleaved: Both,
    /// Copies that many staged bytes, at least a packet. `fence` must follow the last call.
    pub(crate) stream: Entry<usize, Ends>,
    pub(crate) fence: unsafe fn(),
}

impl Table {
    pub(super) const fn of<I: Isa>() -> Self {
        Self {
            one_piece: [I::enter::<OnePiece<true>>, I::enter::<OnePiece<false>>],
            pieces: [I::enter::<Pieces<true>>, I::enter::<Pieces<false>>],
            interleaved: [I::enter::<Interleaved<true>>, I::enter::<Interleaved<false>>],
            stream: I::enter::<Stream>,
            fence: I::fence,
        }
    }

    pub(crate) fn for_window(&self, window: &Window) -> Both {
        match window.units[0].pieces {
            1 => self.one_piece,
            _ if window.interleaved().is_some() => self.interleaved,
            _ => self.pieces,
        }
    }
}

/// Each unit, where it starts in the shard, and its standard block.
#[inline(always)]
fn units<'a>(
    window: &'a Window,
    &Ends { shard, staged }: &Ends,
) -> impl Iterator<Item = (Unit, *mut u8, *mut u8)> + use<'a> {
    let place = move |(n, &unit): (usize, &Unit)| {
        (unit, shard.wrapping_add(unit.offset), staged.wrapping_add(n * window.rows * PACKET))
    };
    window.units[..window.count].iter().enumerate().map(place)
}

/// A short row goes to the end of its packet. One whole load that ends with the row can then fetch
/// it, and the bytes that come along are columns that nobody scatters.
struct OnePiece<const GATHER: bool>;

impl<const GATHER: bool> Kernel for OnePiece<GATHER> {
    type Op = Window;
    type Data = Ends;

    #[inline(always)]
    unsafe fn run<I: Isa>(window: &Window, ends: &Ends) {
        for (unit, shard, staged) in units(window, ends) {
            let (width, rows, packet) = (usize::from(unit.width), window.rows, window.packet);
            let spare = PACKET - width;
            // SAFETY: `Ends` vouches for the rows and the block, and `reach_back` for bytes in front.
            unsafe {
                if GATHER && window.reach_back(&unit).is_some() {
                    copy_rows::<GATHER>((shard.sub(spare), packet), (staged, PACKET), rows, PACKET);
                } else {
                    if GATHER {
                        staged.write_bytes(0, rows * PACKET);
                    }
                    copy_rows::<GATHER>((shard, packet), (staged.add(spare), PACKET), rows, width);
                }
            }
        }
    }
}

struct Pieces<const GATHER: bool>;

impl<const GATHER: bool> Kernel for Pieces<GATHER> {
    type Op = Window;
    type Data = Ends;

    #[inline(always)]
    unsafe fn run<I: Isa>(window: &Window, ends: &Ends) {
        for (unit, shard, staged) in units(window, ends) {
            let (width, pieces, rows) =
                (usize::from(unit.width), usize::from(unit.pieces), window.rows);
            // SAFETY: `Ends` vouches for `pieces` whole blocks and a standard block they fit in.
            unsafe {
                match (width, pieces) {
                    (1, 64) => transpose::transfer::<1, GATHER>(shard, staged, rows),
                    (2, 32) => transpose::transfer::<2, GATHER>(shard, staged, rows),
                    (4, 16) => transpose::transfer::<4, GATHER>(shard, staged, rows),
                    (8, 8) => transpose::transfer::<8, GATHER>(shard, staged, rows),
                    _ => {
                        if GATHER && width * pieces < PACKET {
                            staged.write_bytes(0, rows * PACKET);
                        }
                        for t in 0..rows {
                            copy_rows::<GATHER>(
                                (shard.add(t * width), rows * width),
                                (staged.add(t * PACKET), width),
                                pieces,
                                width,
                            );
                        }
                    }
                }
            }
        }
    }
}

/// Copies `count` runs of `width` bytes, from 1 to a packet. Each side is a start and a stride.
#[inline(always)]
unsafe fn copy_rows<const GATHER: bool>(
    shard: (*mut u8, usize),
    staged: (*mut u8, usize),
    count: usize,
    width: usize,
) {
    /// Two overlapping moves of N bytes cover any width up to 2N.
    #[inline(always)]
    unsafe fn moves<const N: usize>(
        from: (*mut u8, usize),
        to: (*mut u8, usize),
        count: usize,
        width: usize,
    ) {
        for n in 0..count {
            // SAFETY: N ≤ width, so both moves lie inside the run.
            unsafe {
                let (from, to) = (from.0.add(n * from.1), to.0.add(n * to.1));
                to.copy_from_nonoverlapping(from, N);
                if width != N {
                    to.add(width - N).copy_from_nonoverlapping(from.add(width - N), N);
                }
            }
            // Left alone, the compiler turns this loop into gather instructions, which are slower.
            compiler_fence(Ordering::SeqCst);
        }
    }
    let (from, to) = if GATHER { (shard, staged) } else { (staged, shard) };
    // SAFETY: the caller gives the runs, and each arm has N ≤ width ≤ 2N.
    unsafe {
        match width {
            64.. => moves::<64>(from, to, count, 64),
            32.. => moves::<32>(from, to, count, width),
            16.. => moves::<16>(from, to, count, width),
            8.. => moves::<8>(from, to, count, width),
            4.. => moves::<4>(from, to, count, width),
            2.. => moves::<2>(from, to, count, width),
            _ => moves::<1>(from, to, count, 1),
        }
    }
}

/// The paper's layout: 64 blocks of four one-byte rows, transposed in registers.
struct Interleaved<const GATHER: bool>;

impl<const GATHER: bool> Kernel for Interleaved<GATHER> {
    type Op = Window;
    type Data = Ends;

    #[inline(always)]
    unsafe fn run<I: Isa>(window: &Window, ends: &Ends) {
        for (_, shard, staged) in units(window, ends) {
            for across in (0..PACKET).step_by(I::BYTES) {
                // SAFETY: each unit of an interleaved window is four packets at each end.
                unsafe {
                    let (shard, staged) = (shard.add(across), staged.add(across));
                    if GATHER {
                        store_four(I::deinterleave(load_four(shard)), staged);
                    } else {
                        store_four(I::interleave(load_four(staged)), shard);
                    }
                }
            }
        }
    }
}

/// Four vectors, a packet apart.
#[inline(always)]
pub(super) unsafe fn load_four<I: Isa>(from: *const u8) -> [I; 4] {
    // SAFETY: the caller gives the four places.
    unsafe {
        [
            I::load(from),
            I::load(from.add(PACKET)),
            I::load(from.add(2 * PACKET)),
            I::load(from.add(3 * PACKET)),
        ]
    }
}

#[inline(always)]
pub(super) unsafe fn store_four<I: Isa>(vectors: [I; 4], to: *mut u8) {
    for (t, vector) in vectors.into_iter().enumerate() {
        // SAFETY: the caller gives the four places.
        unsafe { vector.store(to.add(t * PACKET)) };
    }
}

struct Stream;

impl Kernel for Stream {
    type Op = usize;
    type Data = Ends;

    #[inline(always)]
    unsafe fn run<I: Isa>(&len: &usize, &Ends { shard, staged }: &Ends) {
        let head = shard.addr().wrapping_neg() % PACKET;
        let end = len - (len - head) % PACKET;
        // SAFETY: both ends hold `len` bytes, at least a packet, and the streamed part is aligned.
        unsafe {
            if head != 0 {
                copy_short(staged, shard, head);
            }
            for at in (head..end).step_by(I::BYTES) {
                I::load(staged.add(at)).stream(shard.add(at));
            }
            if end != len {
                copy_short(staged.add(end), shard.add(end), len - end);
                // The next call ends in a partial line too, and would wait for it.
                I::prefetch(shard.wrapping_add(end + len));
            }
        }
    }
}
