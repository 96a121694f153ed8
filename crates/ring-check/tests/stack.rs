//! How much stack a call takes, as the manual states it.
#![cfg(all(unix, not(debug_assertions)))]
#![allow(unsafe_code, reason = "only a thread with a stack of our own can be measured")]

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr;

use ring_check::codecs;
use ring_codec::Codec;

const STATED: usize = 80 << 10;
const PAINT: u8 = 0xA7;

/// How deep a thread that runs `work` writes into its stack.
fn depth(mut work: &mut dyn FnMut()) -> usize {
    extern "C" fn start(work: *mut c_void) -> *mut c_void {
        // SAFETY: `depth` passes its own argument, and waits for this thread.
        unsafe { (*work.cast::<&mut dyn FnMut()>())() };
        ptr::null_mut()
    }
    let mut memory = vec![PAINT; 1 << 20];
    let skipped = memory.as_ptr().align_offset(64 << 10);
    let stack = &mut memory[skipped..][..512 << 10];
    let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: the stack is aligned, and both it and the closure outlive the thread.
    unsafe {
        assert_eq!(libc::pthread_attr_init(attributes.as_mut_ptr()), 0);
        assert_eq!(
            libc::pthread_attr_setstack(
                attributes.as_mut_ptr(),
                stack.as_mut_ptr().cast(),
                stack.len()
            ),
            0
        );
        assert_eq!(
            libc::pthread_create(
                thread.as_mut_ptr(),
                attributes.as_ptr(),
                start,
                (&raw mut work).cast()
            ),
            0
        );
        assert_eq!(libc::pthread_join(thread.assume_init(), ptr::null_mut()), 0);
    }
    stack.len() - stack.iter().position(|&byte| byte != PAINT).unwrap()
}

#[test]
fn coding_stays_within_the_stated_stack() {
    let (idle, mut deepest) = (depth(&mut || {}), 0);
    for (k, r, packet) in [
        (4, 2, 64),
        (10, 4, 64),
        (10, 4, 1),
        (16, 4, 64),
        (16, 4, 100),
        (8, 8, 64),
        (28, 4, 64),
        (20, 10, 64),
    ] {
        let code = Codec::builder(k, r).packet_bytes(packet).build().unwrap().parameters();
        for len in [200, 5000, (50 << 20) / (k + r) / 16 * 16] {
            let mut shards = vec![vec![1; len]; k + r];
            for codec in
                codecs(code).filter(|codec| len < 9999 || codec.backend().name() != "scalar")
            {
                for lost in [k..k + r, 0..r, 1..2] {
                    let present: Vec<bool> = (0..k + r).map(|j| !lost.contains(&j)).collect();
                    let plan = codec.plan(&present, &vec![true; k + r]).unwrap();
                    deepest =
                        deepest.max(depth(&mut || plan.reconstruct(&mut shards).unwrap()) - idle);
                }
            }
        }
    }
    println!("stack: at most {deepest} bytes");
    assert!((STATED / 2..=STATED).contains(&deepest), "{deepest} bytes");
}
