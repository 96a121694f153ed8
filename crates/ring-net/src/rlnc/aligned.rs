use std::ops::{Deref, DerefMut};

const LINE: usize = 64;

/// Zeroed bytes that start a cache line, so that no vector load straddles two.
#[derive(Debug)]
pub(super) struct Aligned {
    memory: Vec<u8>,
    start: usize,
}

impl Aligned {
    pub(super) fn zeroed(len: usize) -> Self {
        let mut memory = vec![0; len + LINE];
        let start = memory.as_ptr().addr().wrapping_neg() % LINE;
        memory.truncate(start + len);
        Self { memory, start }
    }

    pub(super) fn copy_of(bytes: &[u8]) -> Self {
        let mut memory: Vec<u8> = Vec::with_capacity(bytes.len() + LINE);
        let start = memory.as_ptr().addr().wrapping_neg() % LINE;
        memory.resize(start, 0);
        memory.extend_from_slice(bytes);
        Self { memory, start }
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
