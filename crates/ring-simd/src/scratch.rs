//! Working memory for a run: the stack when that is enough, else memory kept with the program.

use alloc::boxed::Box;
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::panic::RefUnwindSafe;
use core::sync::atomic::{AtomicBool, Ordering};

const STACK: usize = 48 << 10;

#[repr(align(64))]
struct Line(#[allow(dead_code, reason = "only reached through pointers")] [u8; 64]);

#[derive(Debug)]
pub(crate) struct Scratch {
    in_use: AtomicBool,
    kept: UnsafeCell<Box<[MaybeUninit<Line>]>>,
}

// SAFETY: `in_use` admits one thread at a time to `kept`.
unsafe impl Sync for Scratch {}

// The memory carries nothing from one run to the next.
impl RefUnwindSafe for Scratch {}

impl Scratch {
    /// Prepares for runs that need up to `bytes`.
    pub(crate) fn new(bytes: usize) -> Self {
        let lines = if bytes > STACK { bytes.div_ceil(size_of::<Line>()) } else { 0 };
        Self { in_use: AtomicBool::new(false), kept: UnsafeCell::new(Box::new_uninit_slice(lines)) }
    }

    /// Lends `bytes` of uninitialised, aligned memory, at most as many as `new` was given. This
    /// allocates only while another thread has the kept memory.
    #[inline(always)]
    pub(crate) fn with(&self, bytes: usize, work: impl FnOnce(*mut u8)) {
        #[inline(never)]
        fn on_stack<const BYTES: usize>(work: impl FnOnce(*mut u8)) {
            #[repr(align(64))]
            struct Aligned<const BYTES: usize>(
                #[allow(dead_code, reason = "as in Line")] [u8; BYTES],
            );
            work(MaybeUninit::<Aligned<BYTES>>::uninit().as_mut_ptr().cast());
        }
        // Every page of a frame costs a probe, so short calls take small ones.
        if bytes == 0 {
            work(core::ptr::dangling_mut::<Line>().cast());
        } else if bytes <= STACK / 16 {
            on_stack::<{ STACK / 16 }>(work);
        } else if bytes <= STACK / 4 {
            on_stack::<{ STACK / 4 }>(work);
        } else if bytes <= STACK {
            on_stack::<STACK>(work);
        } else if self.in_use.swap(true, Ordering::Acquire) {
            work(
                Box::<[Line]>::new_uninit_slice(bytes.div_ceil(size_of::<Line>()))
                    .as_mut_ptr()
                    .cast(),
            );
        } else {
            // SAFETY: this thread has just set `in_use`.
            let kept = unsafe { &mut *self.kept.get() };
            assert!(bytes <= size_of_val::<[_]>(kept));
            work(kept.as_mut_ptr().cast());
            self.in_use.store(false, Ordering::Release);
        }
    }
}
