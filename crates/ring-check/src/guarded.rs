//! Buffers between guard pages, which see the stray accesses that a sanitizer cannot see in assembly.
#![allow(unsafe_code, reason = "guard pages are raw memory")]

use std::cell::RefCell;
use std::ops::Range;
use std::slice;

use fastrand::Rng;
use region::Protection;

/// A multiple of every page size.
const GUARD: usize = 64 << 10;
/// So many bytes on each side are checked, unless a guard page is nearer.
const MARGIN: usize = 256;
const FILLER: u8 = 0xA5;

/// Where buffers lie between their guards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// They end at a guard page.
    End,
    /// They start at one, which also aligns them.
    Start,
    /// They start at a multiple of 16 bytes, as allocations do.
    Allocated,
    /// Each lies in one of those ways, or anywhere.
    Mixed,
}

/// Memory with a guard on each side.
struct Fenced(region::Allocation);

thread_local! {
    /// Mapping takes longer than most cases.
    static UNUSED: RefCell<Vec<Fenced>> = const { RefCell::new(Vec::new()) };
}

impl Fenced {
    fn at_least(len: usize) -> Self {
        let reused =
            UNUSED.with_borrow_mut(|unused| unused.pop().filter(|fenced| fenced.len() >= len));
        reused.unwrap_or_else(|| {
            let len = len.next_multiple_of(GUARD);
            // Windows cannot open up pages that were mapped without access.
            let mapping = region::alloc(len + 2 * GUARD, Protection::READ_WRITE).unwrap();
            for at in [0, GUARD + len] {
                // SAFETY: these are the ends of a fresh mapping.
                unsafe { region::protect(mapping.as_ptr::<u8>().add(at), GUARD, Protection::NONE) }
                    .unwrap();
            }
            Self(mapping)
        })
    }

    fn len(&self) -> usize {
        self.0.len() - 2 * GUARD
    }

    fn bytes(&self) -> &[u8] {
        // SAFETY: the middle is readable, and mapped as zeros.
        unsafe { slice::from_raw_parts(self.0.as_ptr::<u8>().add(GUARD), self.len()) }
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: it is writable too, and nothing else refers to it.
        unsafe { slice::from_raw_parts_mut(self.0.as_mut_ptr::<u8>().add(GUARD), self.len()) }
    }
}

/// Some bytes at or near a guard page, with filler around them.
pub struct Guarded {
    /// It is taken only on drop.
    memory: Option<Fenced>,
    range: Range<usize>,
}

impl Guarded {
    /// A copy of `bytes`.
    pub fn new(bytes: &[u8], placement: Placement, rng: &mut Rng) -> Self {
        let mut memory = Fenced::at_least(bytes.len() + 64);
        let end = memory.len() - bytes.len();
        let start = match placement {
            Placement::End => end,
            Placement::Start => 0,
            Placement::Allocated => 16 * rng.usize(..4),
            Placement::Mixed => [0, end, rng.usize(..64), end - rng.usize(..64)][rng.usize(..4)],
        };
        let range = start..start + bytes.len();
        let surroundings = with_margins(&range, memory.len());
        memory.bytes_mut()[surroundings].fill(FILLER);
        memory.bytes_mut()[range.clone()].copy_from_slice(bytes);
        Self { memory: Some(memory), range }
    }

    /// A copy of each.
    pub fn all(buffers: &[Vec<u8>], placement: Placement, rng: &mut Rng) -> Vec<Self> {
        buffers.iter().map(|bytes| Self::new(bytes, placement, rng)).collect()
    }

    /// The offset of the first byte that is not `expected`, or outside it not filler, with what that
    /// is and should be.
    pub fn first_wrong_byte(&self, expected: &[u8]) -> Option<(isize, u8, u8)> {
        let memory = self.memory.as_ref()?.bytes();
        let (outer, Range { start, end }) =
            (with_margins(&self.range, memory.len()), self.range.clone());
        let filler = |range: Range<usize>| (range.start, &[FILLER; MARGIN][..range.len()]);
        assert_eq!(expected.len(), end - start);
        let (from, right) = [filler(outer.start..start), (start, expected), filler(end..outer.end)]
            .into_iter()
            .find(|&(from, right)| memory[from..][..right.len()] != *right)?;
        let wrong = (from..).zip(right).find(|&(at, &right)| memory[at] != right);
        wrong.map(|(at, &right)| (at as isize - start as isize, memory[at], right))
    }
}

fn with_margins(range: &Range<usize>, len: usize) -> Range<usize> {
    range.start.saturating_sub(MARGIN)..len.min(range.end + MARGIN)
}

impl AsRef<[u8]> for Guarded {
    fn as_ref(&self) -> &[u8] {
        self.memory.as_ref().map_or(&[], |memory| &memory.bytes()[self.range.clone()])
    }
}

impl AsMut<[u8]> for Guarded {
    fn as_mut(&mut self) -> &mut [u8] {
        self.memory.as_mut().map_or(&mut [], |memory| &mut memory.bytes_mut()[self.range.clone()])
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        UNUSED.with_borrow_mut(|unused| unused.extend(self.memory.take()));
    }
}

impl std::fmt::Debug for Guarded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.as_ref().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_byte_is_found_inside_and_on_either_side() {
        for at in [-1, 0, 2, 3] {
            let mut buffer = Guarded::new(&[1, 2, 3], Placement::Allocated, &mut Rng::with_seed(1));
            assert_eq!(buffer.first_wrong_byte(&[1, 2, 3]), None);
            let place = buffer.range.start.checked_add_signed(at).expect("this seed leaves room");
            let old = std::mem::take(&mut buffer.memory.as_mut().unwrap().bytes_mut()[place]);
            assert_eq!(buffer.first_wrong_byte(&[1, 2, 3]), Some((at, 0, old)));
        }
    }

    #[test]
    fn the_page_next_to_a_buffer_cannot_be_read() {
        for (placement, at) in [(Placement::End, 3), (Placement::Start, -1)] {
            let buffer = Guarded::new(&[1, 2, 3], placement, &mut Rng::new());
            let next = region::query(buffer.as_ref().as_ptr().wrapping_offset(at)).unwrap();
            assert_eq!(next.protection(), Protection::NONE);
        }
    }
}
