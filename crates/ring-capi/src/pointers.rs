//! C's pointers as checked slices, without allocating.

use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::slice;

use ring_codec::Plan;

use crate::status::*;

/// A pointer that has passed [`check`]. It holds only as long as the call that checked it.
#[derive(Clone, Copy)]
pub(crate) struct Shard {
    start: NonNull<u8>,
    len: usize,
}

impl Shard {
    pub(crate) const UNUSED: Self = Self { start: NonNull::dangling(), len: 0 };

    /// # Safety
    ///
    /// A pointer that is not null must be valid for `len` bytes while the shard is in use. Before
    /// a shard is written, [`check`] must have seen it as an output.
    #[inline(always)]
    pub(crate) unsafe fn new(start: *const u8, len: usize) -> Result<Self, Failure> {
        match NonNull::new(start.cast_mut()) {
            _ if len == 0 => Ok(Self::UNUSED),
            None => Err(Failure(RING_CODEC_ERROR_NULL)),
            Some(_) if isize::try_from(len).is_err() => Err(Failure(RING_CODEC_ERROR_RANGE)),
            Some(start) => Ok(Self { start, len }),
        }
    }
}

impl AsRef<[u8]> for Shard {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: the maker of the shard vouched for its bytes.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl AsMut<[u8]> for Shard {
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above, and `check` found that nothing else in use overlaps it.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

/// Room for up to 256 shards on the stack.
pub(crate) type Room = [MaybeUninit<Shard>; 256];
pub(crate) const EMPTY: Room = [MaybeUninit::uninit(); _];

/// Puts the shards at these `indices` of a C array at the start of `room`.
///
/// # Safety
///
/// The array, if not null, must have those entries, each as [`Shard::new`] requires.
#[inline(always)]
pub(crate) unsafe fn collect<'a>(
    room: &mut &'a mut [MaybeUninit<Shard>],
    array: *const *const u8,
    indices: impl Iterator<Item = usize>,
    len: usize,
) -> Result<&'a mut [Shard], Failure> {
    if array.is_null() {
        return Err(Failure(RING_CODEC_ERROR_NULL));
    }
    let mut count = 0;
    for (index, place) in indices.zip(room.iter_mut()) {
        // SAFETY: the caller's duty is the same.
        place.write(unsafe { Shard::new(array.add(index).read(), len) }?);
        count += 1;
    }
    // SAFETY: so many have just been written.
    Ok(unsafe { room.split_off_mut(..count).unwrap_or_default().assume_init_mut() })
}

/// Refuses outputs that overlap each other or an input. Each of the two lists has one length.
#[inline(always)]
pub(crate) fn check(inputs: &[Shard], outputs: &[Shard]) -> Result<(), Failure> {
    let [input_len, len] = [inputs, outputs].map(|list| list.first().map_or(0, |shard| shard.len));
    let start = |shard: &Shard| shard.start.addr().get();
    // Another overlaps an output if it starts less than its length before that, or inside it.
    let overlaps = |output: usize, others: &[Shard], other_len: usize| {
        let (first, count) = (output.wrapping_sub(other_len).wrapping_add(1), other_len + len - 1);
        other_len > 0 && others.iter().any(|other| start(other).wrapping_sub(first) < count)
    };
    // Parity usually lies apart from all the data, which one range then stands for.
    let widen = |(low, high): (usize, usize), at: usize| (low.min(at), high.max(at));
    let (low, high) = inputs.iter().map(start).fold((usize::MAX, 0), widen);
    let is_fine = |(n, at): (usize, usize)| {
        let is_outside = high.saturating_add(input_len) <= at || at.saturating_add(len) <= low;
        (is_outside || !overlaps(at, inputs, input_len)) && !overlaps(at, &outputs[..n], len)
    };
    let are_apart = len == 0 || outputs.iter().map(start).enumerate().all(is_fine);
    if are_apart { Ok(()) } else { Err(Failure(RING_CODEC_ERROR_OVERLAP)) }
}

/// Runs a plan on bare pointers, if all is well with them. If not, the slower way finds the cause.
///
/// # Safety
///
/// Each pointer that is not null must be valid for `len` bytes.
#[inline(always)]
pub(crate) unsafe fn try_rebuild(
    plan: &Plan,
    inputs: impl Iterator<Item = *const u8>,
    outputs: impl Iterator<Item = *mut u8> + Clone,
    len: usize,
) -> bool {
    if !(1..=isize::MAX as usize).contains(&len) {
        return false;
    }
    // Two overlap if one starts less than their length before or after the other.
    let overlap = |a: usize, b: usize| a.wrapping_add(len - 1).wrapping_sub(b) < 2 * len - 1;
    let (starts, mut low, mut high) = (outputs.clone().map(<*mut u8>::addr), usize::MAX, 0);
    // The outputs usually ascend, and lie apart from the inputs. Then one range stands for them all.
    for (n, start) in starts.clone().enumerate() {
        if start < high && starts.clone().take(n).any(|other| overlap(start, other)) {
            return false;
        }
        (low, high) = (low.min(start), high.max(start.saturating_add(len)));
    }
    let is_fine = |start: &*const u8| {
        let is_outside = start.addr() >= high || start.addr().saturating_add(len) <= low;
        !start.is_null() && (is_outside || !starts.clone().any(|it| overlap(start.addr(), it)))
    };
    low > 0
        // SAFETY: none is null, and nothing else overlaps an output. No output is taken unless all the
        // inputs were.
        && unsafe {
            let inputs = inputs.take_while(is_fine).map(|start| slice::from_raw_parts(start, len));
            plan.try_rebuild(inputs, outputs.map(|start| slice::from_raw_parts_mut(start, len)), len)
        }
}

/// # Safety
///
/// The array, if not null, must have `count` entries.
pub(crate) unsafe fn flags(array: *const u8, count: usize) -> Result<Vec<bool>, Failure> {
    // SAFETY: the caller's duty is the same.
    Ok(unsafe { Shard::new(array, count) }?.as_ref().iter().map(|&flag| flag != 0).collect())
}

/// # Safety
///
/// The pointer, if not null, must be valid for the rest of the call.
pub(crate) unsafe fn required<'a, T>(pointer: *const T) -> Result<&'a T, Failure> {
    // SAFETY: the caller's duty is the same.
    unsafe { pointer.as_ref() }.ok_or(Failure(RING_CODEC_ERROR_NULL))
}

/// Stores a new object through `out`, or else null.
///
/// # Safety
///
/// `out`, if not null, must be writable.
pub(crate) unsafe fn hand_over<T>(
    out: *mut *mut T,
    make: impl FnOnce() -> Result<T, Failure>,
) -> Result<(), Failure> {
    let out = NonNull::new(out).ok_or(Failure(RING_CODEC_ERROR_NULL))?;
    // SAFETY: the caller's duty is the same.
    unsafe {
        out.write(std::ptr::null_mut());
        out.write(Box::into_raw(Box::new(make()?)));
    }
    Ok(())
}

/// # Safety
///
/// As for [`required`], and nothing else may use the object meanwhile.
pub(crate) unsafe fn exclusive<'a, T>(pointer: *mut T) -> Result<&'a mut T, Failure> {
    // SAFETY: the caller's duty is the same.
    unsafe { pointer.as_mut() }.ok_or(Failure(RING_CODEC_ERROR_NULL))
}

/// Stores each value through its pointer, unless any of them is null.
///
/// # Safety
///
/// Each pointer, if not null, must be writable.
pub(crate) unsafe fn set<T, const N: usize>(results: [(*mut T, T); N]) -> Result<(), Failure> {
    if results.iter().any(|(out, _)| out.is_null()) {
        return Err(Failure(RING_CODEC_ERROR_NULL));
    }
    // SAFETY: the caller's duty is the same.
    results.into_iter().for_each(|(out, value)| unsafe { out.write(value) });
    Ok(())
}

/// Drops an object from [`hand_over`]. Null is allowed.
///
/// # Safety
///
/// Its owner must be done with it.
pub(crate) unsafe fn free<T>(object: *mut T) {
    if !object.is_null() {
        // SAFETY: the caller's duty is the same.
        drop(unsafe { Box::from_raw(object) });
    }
}
