//! C's pointers as checked slices, without allocating.

use std::ptr::NonNull;
use std::slice;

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
    pub(crate) unsafe fn new(start: *const u8, len: usize) -> Result<Self, Failure> {
        match NonNull::new(start.cast_mut()) {
            _ if len == 0 => Ok(Self::UNUSED),
            None => Err(Failure(RING_CODEC_ERROR_NULL)),
            Some(_) if isize::try_from(len).is_err() => Err(Failure(RING_CODEC_ERROR_RANGE)),
            Some(start) => Ok(Self { start, len }),
        }
    }

    fn overlaps(&self, other: &Self) -> bool {
        let distance =
            |from: &Self, to: &Self| to.start.addr().get().wrapping_sub(from.start.addr().get());
        distance(self, other) < self.len || distance(other, self) < other.len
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

/// Up to 256 shards on the stack.
pub(crate) type Shards = arrayvec::ArrayVec<Shard, 256>;

/// Appends the shards at these `indices` of a C array.
///
/// # Safety
///
/// The array, if not null, must have those entries, each as [`Shard::new`] requires.
pub(crate) unsafe fn collect(
    shards: &mut Shards,
    array: *const *const u8,
    indices: impl IntoIterator<Item = usize>,
    len: usize,
) -> Result<(), Failure> {
    if array.is_null() {
        return Err(Failure(RING_CODEC_ERROR_NULL));
    }
    for index in indices {
        // SAFETY: the caller's duty is the same.
        shards.push(unsafe { Shard::new(array.add(index).read(), len) }?);
    }
    Ok(())
}

/// Refuses outputs that overlap each other or an input.
pub(crate) fn check(inputs: &[Shard], outputs: &[Shard]) -> Result<(), Failure> {
    let clashes = |(n, output): (usize, &Shard)| {
        let any =
            |others: &[Shard]| others.iter().fold(false, |any, other| any | output.overlaps(other));
        any(inputs) || any(&outputs[..n])
    };
    if outputs.iter().enumerate().any(clashes) {
        Err(Failure(RING_CODEC_ERROR_OVERLAP))
    } else {
        Ok(())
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
