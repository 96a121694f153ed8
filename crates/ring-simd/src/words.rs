//! Ops that are made for one call, without allocating.

use core::mem::MaybeUninit;

/// Up to N words on the stack.
pub(crate) struct Words<const N: usize> {
    words: [MaybeUninit<u64>; N],
    count: usize,
}

impl<const N: usize> Words<N> {
    #[inline(always)]
    pub(crate) const fn new() -> Self {
        Self { words: [MaybeUninit::uninit(); N], count: 0 }
    }

    #[inline(always)]
    pub(crate) fn extend(&mut self, words: impl IntoIterator<Item = u64>) {
        for word in words {
            if let Some(place) = self.words.get_mut(self.count) {
                place.write(word);
            }
            self.count += 1;
        }
    }

    /// All the words, unless they were too many.
    #[inline(always)]
    pub(crate) fn get(&self) -> Option<&[u64]> {
        // SAFETY: each place below the count has been written.
        self.words.get(..self.count).map(|words| unsafe { words.assume_init_ref() })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_list_that_does_not_fit_is_dropped_whole() {
        let mut words = super::Words::<3>::new();
        words.extend([1, 2, 3]);
        assert_eq!(words.get(), Some(&[1, 2, 3][..]));
        words.extend([4]);
        assert_eq!(words.get(), None);
    }
}
