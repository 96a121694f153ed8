//! Memory that suits the kernels.

use alloc::vec::Vec;
use core::fmt;
use core::ops::{Deref, DerefMut};

use crate::error::Error;

const LINE: usize = 64;

/// Bytes that start at a multiple of 64, so that no vector straddles two cache lines. It derefs to a
/// slice.
pub struct Aligned {
    memory: Vec<u8>,
    start: usize,
}

impl Aligned {
    /// So many zeros, unless there is no memory for them.
    pub fn try_zeroed(len: usize) -> Result<Self, Error> {
        let mut memory = Vec::new();
        memory
            .try_reserve_exact(len.saturating_add(LINE))
            .map_err(|_| Error::Memory { bytes: len })?;
        let mut this = Self::empty(memory);
        this.memory.resize(this.start + len, 0);
        Ok(this)
    }

    /// For a length that is known to be modest.
    #[doc(hidden)]
    pub fn zeroed(len: usize) -> Self {
        let mut memory = alloc::vec![0; len + LINE];
        let start = padding(&memory);
        memory.truncate(start + len);
        Self { memory, start }
    }

    fn empty(mut memory: Vec<u8>) -> Self {
        let start = padding(&memory);
        memory.resize(start, 0);
        Self { memory, start }
    }
}

fn padding(memory: &[u8]) -> usize {
    memory.as_ptr().addr().wrapping_neg() % LINE
}

impl From<&[u8]> for Aligned {
    fn from(bytes: &[u8]) -> Self {
        let mut this = Self::empty(Vec::with_capacity(bytes.len() + LINE));
        this.memory.extend_from_slice(bytes);
        this
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        Self::from(&**self)
    }
}

impl PartialEq for Aligned {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Aligned {}

impl fmt::Debug for Aligned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl Deref for Aligned {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.memory[self.start..]
    }
}

impl DerefMut for Aligned {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..]
    }
}

impl AsRef<[u8]> for Aligned {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl AsMut<[u8]> for Aligned {
    #[inline]
    fn as_mut(&mut self) -> &mut [u8] {
        self
    }
}
