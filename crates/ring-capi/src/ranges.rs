//! The calls on a part of each shard.

use std::ffi::c_int;

use crate::coding::{outputs, run};
use crate::pointers::{EMPTY, Shard, required, set};
use crate::status::*;
use crate::{Codec, Plan, ring_codec_encode, ring_codec_verify};

/// Sets `*window_offset` and `*window_len` to the least window around the `len` bytes at `offset`, in
/// shards of `shard_len` bytes. A window is a range that can be coded without the rest of the shards.
///
/// Unlike with Reed-Solomon, not every range is a window, and the calls that take whole shards give
/// wrong bytes for one that is not. Those below return RING_CODEC_ERROR_WINDOW for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_range_to_read(
    codec: *const Codec,
    offset: usize,
    len: usize,
    shard_len: usize,
    window_offset: *mut usize,
    window_len: *mut usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        let window = window_around(codec, offset, len, shard_len)?;
        set([(window_offset, window.0), (window_len, window.1)])
    })
}

/// As `ring_codec_encode`, on the windows of `len` bytes at `offset` in shards of `shard_len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_encode_range(
    codec: *const Codec,
    data: *const *const u8,
    parity: *const *mut u8,
    len: usize,
    offset: usize,
    shard_len: usize,
) -> c_int {
    // SAFETY: the pointer rules are the same.
    unsafe {
        on_window(codec, len, offset, shard_len, || ring_codec_encode(codec, data, parity, len))
    }
}

/// As `ring_codec_verify`, on such `windows`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_verify_range(
    codec: *const Codec,
    windows: *const *const u8,
    len: usize,
    offset: usize,
    shard_len: usize,
) -> c_int {
    // SAFETY: the pointer rules are the same.
    unsafe { on_window(codec, len, offset, shard_len, || ring_codec_verify(codec, windows, len)) }
}

/// As `ring_codec_reconstruct_some`, on such `windows`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_reconstruct_range(
    codec: *const Codec,
    windows: *const *mut u8,
    present: *const u8,
    wanted: *const u8,
    len: usize,
    offset: usize,
    shard_len: usize,
) -> c_int {
    // SAFETY: the pointer rules are the same.
    unsafe {
        on_window(codec, len, offset, shard_len, || {
            crate::ring_codec_reconstruct_some(codec, windows, present, wanted, len)
        })
    }
}

/// As `ring_codec_plan_run`, on such `windows`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_plan_run_range(
    plan: *const Plan,
    windows: *const *mut u8,
    len: usize,
    offset: usize,
    shard_len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe { run(&required(plan)?.0, windows, len, Some((offset, shard_len))) })
}

/// Adjusts the parity for any `len` bytes at `offset` in data shard `index` changing from `old_data` to
/// `new_data`. The r `windows`, of `window_len` bytes, are the parity's `ring_codec_range_to_read`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_update_bytes(
    codec: *const Codec,
    index: usize,
    old_data: *const u8,
    new_data: *const u8,
    len: usize,
    windows: *const *mut u8,
    window_len: usize,
    offset: usize,
    shard_len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        let (codec, mut room) = (&required(codec)?.0, EMPTY);
        let [old, new] = [Shard::new(old_data, len)?, Shard::new(new_data, len)?];
        let windows = outputs(&mut room, windows, codec.parity_shards(), &[old, new], window_len)?;
        Ok(codec.update_bytes(index, old.as_ref(), new.as_ref(), windows, offset, shard_len)?)
    })
}

// These two need the header's pointer rules to hold for the codec.

unsafe fn window_around(
    codec: *const Codec,
    offset: usize,
    len: usize,
    shard_len: usize,
) -> Result<(usize, usize), Failure> {
    let end = offset.checked_add(len).ok_or(Failure(RING_CODEC_ERROR_RANGE))?;
    // SAFETY: the caller's duty is the same.
    let window = unsafe { required(codec) }?.0.range_to_read(offset..end, shard_len)?;
    Ok((window.start, window.len()))
}

unsafe fn on_window(
    codec: *const Codec,
    len: usize,
    offset: usize,
    shard_len: usize,
    call: impl FnOnce() -> c_int,
) -> c_int {
    // SAFETY: the caller's duty is the same.
    match unsafe { window_around(codec, offset, len, shard_len) } {
        Ok(window) if window == (offset, len) => call(),
        Ok(_) => RING_CODEC_ERROR_WINDOW,
        Err(Failure(code)) => code,
    }
}
