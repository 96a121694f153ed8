//! Where a linker keeps its words.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

pub(crate) trait Words {
    fn push(&mut self, word: u64);
    /// `None` if they did not all fit.
    fn get(&self) -> Option<&[u64]>;
}

impl Words for Vec<u64> {
    #[inline(always)]
    fn push(&mut self, word: u64) {
        self.push(word);
    }

    #[inline(always)]
    fn get(&self) -> Option<&[u64]> {
        Some(self)
    }
}

/// Room on the stack, for a routine that lasts one call.
pub(crate) struct Room<'a> {
    words: &'a mut [MaybeUninit<u64>],
    count: usize,
}

impl<'a> Room<'a> {
    #[inline(always)]
    pub(crate) fn new(words: &'a mut [MaybeUninit<u64>]) -> Self {
        Self { words, count: 0 }
    }
}

impl Words for Room<'_> {
    #[inline(always)]
    fn push(&mut self, word: u64) {
        if let Some(place) = self.words.get_mut(self.count) {
            place.write(word);
        }
        self.count += 1;
    }

    #[inline(always)]
    fn get(&self) -> Option<&[u64]> {
        // SAFETY: each place below the count has been written.
        self.words.get(..self.count).map(|words| unsafe { words.assume_init_ref() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_that_does_not_fit_is_dropped_whole() {
        let mut memory = [MaybeUninit::uninit(); 3];
        let mut words = Room::new(&mut memory);
        [1, 2, 3].into_iter().for_each(|word| words.push(word));
        assert_eq!(words.get(), Some(&[1, 2, 3][..]));
        words.push(4);
        assert_eq!(words.get(), None);
    }
}
