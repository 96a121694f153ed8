//! The single-pass kernel for Σⱼ S^(i·j) xⱼ, where all the sums nearly fit the registers.

use core::hint::black_box;
use core::mem::MaybeUninit;
use core::ptr;

use super::place::Place;
use super::power_sums::{POWERS, PowerSums};
use super::shape::{INTERLEAVED, STANDARD, STRIDED, Shapes, write_rows};
use super::sums::{Reader, Sources, Sums, spilled};
use super::{Frame, Kernel, PACKET, Slot, row_bytes, unrolled};
use crate::vector::Isa;

/// The kernels for a prime and the powers below a limit.
pub(super) fn lookup<I: Isa, B: Isa>(prime: usize, powers: usize) -> Option<Shapes<PowerSums>> {
    fn of<I: Isa, B: Isa, const P: usize, const R: usize>() -> Option<Shapes<PowerSums>> {
        // The constant tests keep the others from being compiled.
        if const { P <= 7 || I::REGISTERS >= 32 } {
            let mut kernel = Shapes::only(I::enter::<Pass<P, R, STANDARD>>);
            if const { P > 3 && I::IS_NATIVE } {
                kernel.strided = Some(I::enter::<Pass<P, R, STRIDED>>);
            }
            if const { P == 5 } {
                kernel.interleaved = Some(B::enter::<Pass<5, R, INTERLEAVED>>);
            }
            Some(kernel)
        } else {
            None
        }
    }
    match (prime, powers) {
        (3, ..=2) => of::<I, B, 3, 2>(),
        (3, 3) => of::<I, B, 3, 3>(),
        (5, ..=2) => of::<I, B, 5, 2>(),
        (5, 3) => of::<I, B, 5, 3>(),
        (5, 4) => of::<I, B, 5, 4>(),
        (7, ..=2) => of::<I, B, 7, 2>(),
        (7, 3) => of::<I, B, 7, 3>(),
        (11, ..=2) => of::<I, B, 11, 2>(),
        (11, 3) => of::<I, B, 11, 3>(),
        (11, 4) => of::<I, B, 11, 4>(),
        (13, ..=2) => of::<I, B, 13, 2>(),
        (13, 3) => of::<I, B, 13, 3>(),
        (13, 4) => of::<I, B, 13, 4>(),
        _ => None,
    }
}

struct Pass<const P: usize, const R: usize, const SHAPE: u8>;

impl<const P: usize, const R: usize, const SHAPE: u8> Kernel for Pass<P, R, SHAPE> {
    type Op = PowerSums;
    type Data = Frame;

    #[inline(always)]
    unsafe fn run<I: Isa>(op: &PowerSums, frame: &Frame) {
        // With these primes, half a register covers the narrow block of a 4 KiB shard. It would leave
        // columns half written.
        if const { SHAPE == STRIDED && P >= 11 && I::BYTES == PACKET }
            && frame.skip >= PACKET / 2
            && op.are_stored
        {
            // SAFETY: the caller's duty is the same, and its CPU has the half registers.
            return unsafe { I::Half::enter::<Self>(op, frame) };
        }
        let mut registers = MaybeUninit::<[[I; P]; R]>::uninit();
        let mut temporary = MaybeUninit::<I>::uninit();
        let mut spare = MaybeUninit::<[I; 5]>::uninit();
        let mut memory = MaybeUninit::<[[I; P]; R]>::uninit();
        let mut memory = memory.as_mut_ptr();
        if const { spilled::<I>(P, R) > 0 } {
            memory = black_box(memory);
        }
        let sums = Sums::<I, P, R> {
            registers: Place::new(registers.as_mut_ptr()),
            memory: Place::new(memory),
            spilled: const { spilled::<I>(P, R) },
            temporary: Place::new(temporary.as_mut_ptr()),
        };
        // SAFETY: the op names the frame's slots and columns, and each strip lies in its blocks.
        unsafe {
            let (sources, mut buffers) = (Sources::new(&op.sources, frame), [ptr::null_mut(); R]);
            unrolled!(power in 0..R, short => {
                buffers[power] = frame.buffer(op.buffers[power % POWERS]);
            });
            let (first, end) = frame.strips::<I>();
            for n in first..end {
                let at = frame.strip::<I, P>(n).at;
                let reader = Reader { frame, at, spare: Place::new(spare.as_mut_ptr()) };
                sums.set::<SHAPE>(&sources, &reader);
                if op.are_stored {
                    unrolled!(power in 0..R, short => {
                        if op.buffers[power % POWERS] != Slot::ZEROS {
                            Self::write(&sums, power, buffers[power].add(at), frame);
                        }
                    });
                } else {
                    let columns = frame.strip::<I, P>(n).columns;
                    unrolled!(power in 0..R, short => {
                        let column = columns.add(op.columns[power % POWERS] as usize);
                        Self::keep(&sums, power, column, buffers[power], &reader);
                    });
                }
            }
        }
    }
}

/// Each function needs what [`Kernel::run`] does, and sums that are set.
#[allow(unsafe_op_in_unsafe_fn, reason = "each function is one loop under that contract")]
impl<const P: usize, const R: usize, const SHAPE: u8> Pass<P, R, SHAPE> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write<I: Isa>(sums: &Sums<I, P, R>, power: usize, output: *mut u8, frame: &Frame) {
        write_rows!(output, frame, t => sums.row(power, t));
    }

    /// Sets all p rows of a column to a sum less an input.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn keep<I: Isa>(
        sums: &Sums<I, P, R>,
        power: usize,
        column: *mut u8,
        less: *const u8,
        reader: &Reader<'_, I>,
    ) {
        let (column, less) = (Place::new(column), reader.rows::<P, SHAPE>(less));
        let (row, hidden) = (sums.temporary, reader.spare.nth(4));
        hidden.put(I::zero());
        unrolled!(t in 0..P - 1 => {
            row.difference(sums.row(power, t), less.row(t));
            column.offset(t * const { row_bytes::<I>(P) }).copy(row);
            hidden.sub(row);
        });
        column.offset(const { (P - 1) * row_bytes::<I>(P) }).copy(hidden);
    }
}
