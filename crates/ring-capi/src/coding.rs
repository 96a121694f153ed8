//! The calls that take shards.

use std::ffi::c_int;
use std::slice::from_raw_parts;

use crate::Codec;
use crate::pointers::{
    EMPTY, Room, Shard, check, collect, flags, free, hand_over, required, try_rebuild,
};
use crate::status::*;

/// The work for one loss pattern. It does not need its codec to stay alive.
#[derive(Debug)]
pub struct Plan(pub(crate) ring_codec::Plan);

/// A run of blocks in each of which one shard is wrong.
#[derive(Debug)]
#[repr(C)]
pub struct Damage {
    /// The index of the shard.
    pub shard: usize,
    /// The offset of the first block.
    pub offset: usize,
    /// The length of the run.
    pub len: usize,
}

/// Overwrites the r `parity` shards from the k `data` shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_encode(
    codec: *const Codec,
    data: *const *const u8,
    parity: *const *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer, and the outputs are checked.
    guarded(|| unsafe {
        let codec = &required(codec)?.0;
        let (k, r) = (codec.data_shards(), codec.parity_shards());
        if !data.is_null()
            && !parity.is_null()
            && try_rebuild(
                codec.encoder(),
                from_raw_parts(data, k).iter().copied(),
                from_raw_parts(parity, r).iter().copied(),
                len,
            )
        {
            return Ok(());
        }
        let mut room = EMPTY;
        let room = &mut &mut room[..];
        let data = collect(room, data, 0..k, len)?;
        let parity = collect(room, parity.cast(), 0..r, len)?;
        check(data, parity)?;
        Ok(codec.encode(data, parity)?)
    })
}

/// Overwrites each of the k + r `shards` whose `present` flag is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_reconstruct(
    codec: *const Codec,
    shards: *const *mut u8,
    present: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the pointer rules are the same, and no code has more than 256 shards.
    unsafe {
        ring_codec_reconstruct_some(codec, shards, present, const { &[1; 256] }.as_ptr(), len)
    }
}

/// Overwrites those of the k + r `shards` that are `wanted` and not `present`. Other missing shards
/// may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_reconstruct_some(
    codec: *const Codec,
    shards: *const *mut u8,
    present: *const u8,
    wanted: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        let (codec, count) = required(codec).map(|codec| (&codec.0, codec.0.total_shards()))?;
        let (present, wanted) = (Shard::new(present, count)?, Shard::new(wanted, count)?);
        codec.with_plan(present.as_ref(), wanted.as_ref(), |plan| run_whole(plan, shards, len))?
    })
}

/// Sets k + r `read` flags to the fewest present shards from which the missing `wanted` ones can be
/// rebuilt. Pass them on as `present`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_shards_to_read(
    codec: *const Codec,
    present: *const u8,
    wanted: *const u8,
    read: *mut u8,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer, and the flags are copied before any is written.
    guarded(|| unsafe {
        let (codec, count) = required(codec).map(|codec| (&codec.0, codec.0.total_shards()))?;
        let reads = codec.shards_to_read(&flags(present, count)?, &flags(wanted, count)?)?;
        Shard::new(read, count)?;
        (0..count).for_each(|index| read.add(index).write(reads.contains(&index).into()));
        Ok(())
    })
}

/// Prepares `ring_codec_reconstruct_some` for many calls, apart from what the codec keeps.
/// After an error `*out` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_plan_new(
    codec: *const Codec,
    present: *const u8,
    wanted: *const u8,
    out: *mut *mut Plan,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe { hand_over(out, || plan(codec, present, wanted)) })
}

/// Runs a plan on k + r `shards`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_plan_run(
    plan: *const Plan,
    shards: *const *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe { run_whole(&required(plan)?.0, shards, len) })
}

/// Frees a plan. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_plan_free(plan: *mut Plan) {
    // SAFETY: a plan comes from `hand_over`, and its owner is done with it.
    unsafe { free(plan) }
}

/// Adjusts the r `parity` shards for data shard `index` changing from `old_data` to `new_data`.
///
/// The buffers are whole shards. To change part of one, use `ring_codec_update_bytes`: this call
/// cannot tell where a part lies, and one that is not whole blocks would spoil the parity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_update(
    codec: *const Codec,
    index: usize,
    old_data: *const u8,
    new_data: *const u8,
    parity: *const *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe { change(codec, index, &[old_data, new_data], parity, len) })
}

/// Adjusts the r whole `parity` shards, of `shard_len` bytes, for the `len` bytes at `offset` in data
/// shard `index` changing from `old_data` to `new_data`.
///
/// The range must start at a multiple of `ring_codec_block_bytes`, and end at one or at the shard's
/// end. Otherwise the result is RING_CODEC_ERROR_RANGE, and nothing is written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_update_range(
    codec: *const Codec,
    index: usize,
    offset: usize,
    old_data: *const u8,
    new_data: *const u8,
    len: usize,
    parity: *const *mut u8,
    shard_len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        let (codec, [old, new]) =
            (&required(codec)?.0, [Shard::new(old_data, len)?, Shard::new(new_data, len)?]);
        let mut room = EMPTY;
        let parity = outputs(&mut room, parity, codec.parity_shards(), &[old, new], shard_len)?;
        Ok(codec.update_range(index, offset, old.as_ref(), new.as_ref(), parity)?)
    })
}

/// Adds data shard `index` into the r `parity` shards. From zeroed parity, adding each data shard
/// once, in any order, equals `ring_codec_encode`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_add_shard(
    codec: *const Codec,
    index: usize,
    data: *const u8,
    parity: *const *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe { change(codec, index, &[data], parity, len) })
}

/// Returns RING_CODEC_OK if the parity of the k + r `shards` matches their data, and
/// RING_CODEC_ERROR_MISMATCH if it does not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_verify(
    codec: *const Codec,
    shards: *const *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        let (codec, mut room) = (&required(codec)?.0, EMPTY);
        let all = collect(&mut &mut room[..], shards, 0..codec.total_shards(), len)?;
        if codec.verify(all)? { Ok(()) } else { Err(Failure(RING_CODEC_ERROR_MISMATCH)) }
    })
}

/// Names the wrong shards among the k + r, block by block: one with 2 or 3 parities, and up to two
/// with more. Sets `*count` to the number of runs, and writes the first `capacity` of them.
/// `damage` may be NULL if `capacity` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_locate(
    codec: *const Codec,
    shards: *const *const u8,
    len: usize,
    damage: *mut Damage,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer, and at most `capacity` entries are written.
    guarded(|| unsafe {
        let (codec, mut room) = (&required(codec)?.0, EMPTY);
        let all = collect(&mut &mut room[..], shards, 0..codec.total_shards(), len)?;
        if count.is_null() || (damage.is_null() && capacity != 0) {
            return Err(Failure(RING_CODEC_ERROR_NULL));
        }
        let runs = codec.locate(all)?;
        count.write(runs.len());
        for (n, run) in runs.into_iter().enumerate().take(capacity) {
            damage.add(n).write(Damage {
                shard: run.shard,
                offset: run.range.start,
                len: run.range.len(),
            });
        }
        Ok(())
    })
}

/// Mends what `ring_codec_locate` finds in the k + r `shards`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ring_codec_correct(
    codec: *const Codec,
    shards: *const *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the pointer rules cover every pointer.
    guarded(|| unsafe {
        let (codec, mut room) = (&required(codec)?.0, EMPTY);
        Ok(codec.correct(outputs(&mut room, shards, codec.total_shards(), &[], len)?).map(drop)?)
    })
}

// These need the header's pointer rules to hold for their arguments.

unsafe fn plan(
    codec: *const Codec,
    present: *const u8,
    wanted: *const u8,
) -> Result<Plan, Failure> {
    // SAFETY: the pointer rules cover every pointer.
    unsafe {
        let (codec, count) = required(codec).map(|codec| (&codec.0, codec.0.total_shards()))?;
        let (present, wanted) = (Shard::new(present, count)?, Shard::new(wanted, count)?);
        Ok(Plan(codec.plan_for_flags(present.as_ref(), wanted.as_ref())?))
    }
}

#[inline(always)]
unsafe fn run_whole(
    plan: &ring_codec::Plan,
    array: *const *mut u8,
    len: usize,
) -> Result<(), Failure> {
    // SAFETY: a plan names only shards of its code.
    unsafe {
        let start = |&index: &usize| array.add(index).read();
        let (inputs, outputs) = (plan.reads().iter().map(start), plan.writes().iter().map(start));
        let is_done =
            !array.is_null() && try_rebuild(plan, inputs.map(<*mut u8>::cast_const), outputs, len);
        if is_done { Ok(()) } else { run(plan, array, len, None) }
    }
}

/// Adds a data shard's last version to the parity, less any before it.
#[inline(always)]
unsafe fn change(
    codec: *const Codec,
    index: usize,
    versions: &[*const u8],
    parity: *const *mut u8,
    len: usize,
) -> Result<(), Failure> {
    // SAFETY: the pointer rules cover every pointer, and the outputs are checked.
    unsafe {
        let codec = &required(codec)?.0;
        let (r, mut room) = (codec.parity_shards(), EMPTY);
        let run = |plan: &_| {
            try_rebuild(
                plan,
                versions.iter().copied(),
                from_raw_parts(parity, r).iter().copied(),
                len,
            )
        };
        if !parity.is_null() && codec.with_change(index, versions.len() > 1, run) == Ok(true) {
            return Ok(());
        }
        let [old, new] =
            [Shard::new(versions[0], len)?, Shard::new(versions[versions.len() - 1], len)?];
        let parity = outputs(&mut room, parity, r, &[old, new], len)?;
        Ok(match versions {
            [_] => codec.add_shard(index, new.as_ref(), parity),
            _ => codec.update(index, old.as_ref(), new.as_ref(), parity),
        }?)
    }
}

/// A `window` is the offset of the buffers in their shards, and the length of those.
#[inline(never)]
pub(crate) unsafe fn run(
    plan: &ring_codec::Plan,
    array: *const *mut u8,
    len: usize,
    window: Option<(usize, usize)>,
) -> Result<(), Failure> {
    let mut room = EMPTY;
    let (room, array) = (&mut &mut room[..], array.cast());
    // SAFETY: a plan names only shards of its code, and the outputs are checked.
    let (inputs, outputs) = unsafe {
        let inputs = collect(room, array, plan.reads().iter().copied(), len)?;
        (inputs, collect(room, array, plan.writes().iter().copied(), len)?)
    };
    check(inputs, outputs)?;
    Ok(match window {
        None => plan.rebuild(inputs, outputs),
        Some((offset, shard_len)) => plan.rebuild_range(inputs, outputs, offset, shard_len),
    }?)
}

#[inline(always)]
pub(crate) unsafe fn outputs<'a>(
    room: &'a mut Room,
    array: *const *mut u8,
    count: usize,
    inputs: &[Shard],
    len: usize,
) -> Result<&'a mut [Shard], Failure> {
    // SAFETY: the array has `count` entries, and they are checked.
    let shards = unsafe { collect(&mut &mut room[..], array.cast(), 0..count, len) }?;
    check(inputs, shards)?;
    Ok(shards)
}
