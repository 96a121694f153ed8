//! Buffers as large as the caller's data, for which there may be no memory.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use crate::{Error, KernelError};

/// An empty vector with room for so many bytes.
pub(crate) fn reserved(bytes: usize) -> Result<Vec<u8>, Error> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(bytes).map_err(|_| KernelError::Memory { bytes })?;
    Ok(vector)
}

/// `bytes` at offset `at` among zeros, `len` in all.
pub(crate) fn placed(bytes: &[u8], at: usize, len: usize) -> Result<Cow<'_, [u8]>, Error> {
    if bytes.len() == len {
        return Ok(bytes.into());
    }
    let mut vector = padded(&[], len)?;
    vector[at..][..bytes.len()].copy_from_slice(bytes);
    Ok(vector.into())
}

/// `start`, and zeros up to `len`.
pub(crate) fn padded(start: &[u8], len: usize) -> Result<Vec<u8>, Error> {
    let mut vector = reserved(len)?;
    vector.extend_from_slice(start);
    vector.resize(len, 0);
    Ok(vector)
}
