//! One worker's memory for the segments of a stripe.

use ring_codec::Aligned;

/// Segments back to back, so that the data segments are a run of the file.
pub(crate) struct Segments {
    memory: Aligned,
    count: usize,
}

impl Segments {
    pub(crate) fn new(count: usize, max_len: usize) -> Self {
        Self { memory: Aligned::zeroed(count * max_len), count }
    }

    pub(crate) fn bytes(&mut self) -> &mut [u8] {
        &mut self.memory
    }

    /// The segments of a stripe where each has `len` bytes, which may be 0.
    pub(crate) fn split(&mut self, len: usize) -> Vec<&mut [u8]> {
        let (count, mut rest) = (self.count, self.bytes());
        (0..count).filter_map(|_| rest.split_off_mut(..len)).collect()
    }
}
