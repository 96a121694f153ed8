//! Runs a job piece by piece into copies of its outputs, which are then compared, streamed or stored.

use ring_gen::frame::PACKET;

use super::frame::Frame;
use super::passes::Job;
use super::scratch::Scratch;
use crate::select::Traffic;
use crate::steps::Counts;

/// Takes the place of a piece in an output, and what was made for it. It may stop at an offset in that.
pub(super) type Deliver = unsafe fn(*mut u8, &[u8]) -> Option<usize>;

/// How a range is cut up.
#[derive(Clone, Copy)]
pub(super) struct Pieces {
    /// Of each but the last.
    pub(super) bytes: usize,
    /// The inputs of a shorter piece are copied too, since a vector would reach outside it.
    pub(super) shortest: usize,
}

impl Pieces {
    /// The first buffer that is copied, and the room for each, which starts with a packet to spare.
    #[inline(always)]
    fn copies(self, counts: Counts, len: usize) -> (usize, usize) {
        (if len < self.shortest { 0 } else { counts.inputs }, PACKET + len.next_multiple_of(PACKET))
    }

    /// Enough for any range.
    #[inline(always)]
    pub(super) fn room_bytes(self, counts: Counts) -> usize {
        let each = |len: usize| self.copies(counts, len).1;
        (counts.outputs * each(self.bytes)).max(counts.total() * each(self.shortest))
    }

    /// Returns the lowest offset at which the first piece to do so stopped.
    ///
    /// # Safety
    ///
    /// The job must be as its type says, but its outputs need only allow what `deliver` does.
    pub(super) unsafe fn run(
        self,
        job: &Job<'_>,
        room: &mut Scratch,
        work: &mut dyn FnMut(&mut Job<'_>),
        deliver: Deliver,
    ) -> Option<usize> {
        let (signature, counts) = (job.signature, job.signature.counts);
        let (mut start, mut stop) = (job.range.start, None);
        while start < job.range.end && stop.is_none() {
            let (len, mut frame) = (self.bytes.min(job.range.end - start), Frame::new());
            let (first, each) = self.copies(counts, len);
            let copies = room[..(counts.total() - first) * each].as_mut_ptr().cast::<u8>();
            let places = job.frame.starts().map(|it| it.wrapping_add(start)).enumerate();
            let filled = if signature.keeps_outputs { counts.total() } else { counts.inputs };
            // SAFETY: each copy has its own part of the room, and the job's buffers have the piece.
            unsafe {
                places.clone().take(first).for_each(|it| frame.push(it.1.wrapping_sub(PACKET)));
                for (n, place) in places.clone().skip(first) {
                    let copy = copies.add((n - first) * each);
                    frame.push(copy);
                    copy.add(PACKET / 2).write_bytes(0, PACKET / 2);
                    if n < filled {
                        copy.add(PACKET).copy_from_nonoverlapping(place, len);
                    }
                }
                let (padding, traffic) =
                    (usize::from(first == 0) * PACKET / 2, job.traffic.min(Traffic::Prefetched));
                work(&mut Job {
                    padding,
                    traffic,
                    ..Job::new(&mut frame, signature, PACKET..PACKET + len)
                });
                for (n, place) in places.skip(counts.inputs) {
                    let at = deliver(place, frame.bytes(n, PACKET..PACKET + len));
                    stop = at.map(|at| start + at).into_iter().chain(stop).min();
                }
            }
            start += len;
        }
        stop
    }
}

/// # Safety
///
/// So many bytes must be readable there.
pub(super) unsafe fn compare(place: *mut u8, made: &[u8]) -> Option<usize> {
    // SAFETY: the caller's duty is the same.
    let stored = unsafe { core::slice::from_raw_parts(place, made.len()) };
    (made != stored).then(|| made.iter().zip(stored).position(|(a, b)| a != b))?
}

/// # Safety
///
/// So many bytes must be writable there.
pub(super) unsafe fn store(place: *mut u8, made: &[u8]) -> Option<usize> {
    // SAFETY: the caller's duty is the same.
    unsafe { place.copy_from_nonoverlapping(made.as_ptr(), made.len()) };
    None
}

/// Stores past the caches, where the CPU can.
///
/// # Safety
///
/// As [`store`], and [`fence`] must follow.
pub(super) unsafe fn stream(place: *mut u8, made: &[u8]) -> Option<usize> {
    let can_stream = cfg!(kernels = "x86") && place.addr().is_multiple_of(16);
    let (body, rest) = made.split_at(if can_stream { made.len() & !31 } else { 0 });
    // SAFETY: the caller's duty is the same, and the loop counts up to the end of the body.
    unsafe {
        #[cfg(kernels = "x86")]
        if !body.is_empty() {
            core::arch::asm!(
                "2: movups {v}, [{from} + {n}]; movntps [{to} + {n}], {v}",
                "movups {v}, [{from} + {n} + 16]; movntps [{to} + {n} + 16], {v}; add {n}, 32; jnz 2b",
                from = in(reg) body.as_ptr_range().end, to = in(reg) place.add(body.len()),
                n = inout(reg) body.len().wrapping_neg() => _, v = out(xmm_reg) _, options(nostack)
            );
        }
        store(place.add(body.len()), rest)
    }
}

/// Orders the streamed stores before whatever the caller does next.
pub(super) fn fence() {
    #[cfg(kernels = "x86")]
    // SAFETY: every x86-64 CPU has it.
    let () = unsafe { core::arch::x86_64::_mm_sfence() };
}
