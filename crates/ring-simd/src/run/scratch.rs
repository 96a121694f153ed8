//! Working memory for a call: the stack when that is enough, and else memory that is kept spare.

use alloc::{boxed::Box, sync::Arc};
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::panic::RefUnwindSafe;
use core::sync::atomic::{AtomicBool, Ordering};

use crate::select::STACK_BYTES;

/// It starts at a multiple of 64 bytes, and is only split at such.
pub(super) type Scratch = [MaybeUninit<u8>];

/// A call that needs more than this and has not reserved it gives it back afterwards.
const KEPT_BYTES: usize = 1 << 20;

const SMALL: usize = STACK_BYTES / 16;
const MEDIUM: usize = STACK_BYTES / 4;

#[repr(align(64))]
struct Lines<const BYTES: usize>([MaybeUninit<u8>; BYTES]);

type Area = Box<[MaybeUninit<Lines<64>>]>;

/// One area of scratch on the heap, which programs can share. It is empty until one needs it.
#[derive(Clone, Debug, Default)]
pub struct SpareScratch(Arc<Spare>);

#[derive(Debug, Default)]
struct Spare {
    in_use: AtomicBool,
    area: UnsafeCell<Area>,
}

// SAFETY: `in_use` admits one thread at a time to `area`.
unsafe impl Sync for Spare {}

// The memory carries nothing from one call to the next.
impl RefUnwindSafe for Spare {}

impl SpareScratch {
    /// Makes sure that a call which needs so much allocates nothing, unless another has the area.
    pub(super) fn reserve(&self, bytes: usize) {
        if bytes > STACK_BYTES {
            self.lend(bytes, bytes, &mut |_| {});
        }
    }

    #[inline(never)]
    fn lend(&self, bytes: usize, kept_bytes: usize, work: &mut dyn FnMut(&mut Scratch)) {
        let (Spare { in_use, area }, mut own) = (&*self.0, Area::default());
        let has_area = !in_use.swap(true, Ordering::Acquire);
        // SAFETY: this thread has just set `in_use`.
        let area = has_area.then(|| unsafe { &mut *area.get() });
        let area =
            area.filter(|area| bytes <= kept_bytes.max(size_of_val(&area[..]))).unwrap_or(&mut own);
        if size_of_val(&area[..]) < bytes {
            *area = Box::new_uninit_slice(bytes.div_ceil(64));
        }
        // SAFETY: the area has so many bytes, and nothing else refers to it.
        work(unsafe { core::slice::from_raw_parts_mut(area.as_mut_ptr().cast(), bytes) });
        if has_area {
            in_use.store(false, Ordering::Release);
        }
    }
}

/// Lends so many bytes of scratch to `work`.
#[inline(always)]
pub(super) fn with(bytes: usize, spare: &SpareScratch, mut work: impl FnMut(&mut Scratch)) {
    #[inline(never)]
    fn on_stack<const BYTES: usize>(bytes: usize, work: &mut dyn FnMut(&mut Scratch)) {
        work(&mut Lines::<BYTES>([MaybeUninit::uninit(); _]).0[..bytes]);
    }
    #[cfg(feature = "probe")]
    if let Some(lender) = crate::kernels::probe::current().lender {
        return lender(bytes, &mut |lent| {
            assert!(lent.as_ptr().addr().is_multiple_of(64));
            // SAFETY: kernels and copies write only initialised bytes.
            work(unsafe { &mut *(&raw mut lent[..bytes] as *mut Scratch) });
        });
    }
    // Every page of a frame costs a probe, so short calls take small ones.
    match bytes {
        0 => work(&mut []),
        _ if bytes <= SMALL => on_stack::<{ SMALL }>(bytes, &mut work),
        _ if bytes <= MEDIUM => on_stack::<{ MEDIUM }>(bytes, &mut work),
        _ if bytes <= STACK_BYTES => on_stack::<STACK_BYTES>(bytes, &mut work),
        _ => spare.lend(bytes, KEPT_BYTES, &mut work),
    }
}
