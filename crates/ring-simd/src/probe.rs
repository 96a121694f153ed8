//! Lets the differential checks see which kernels run, and reach the paths of huge buffers with small
//! ones. It is internal to ringcodec, and may change in any release.

extern crate std;

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};

use ring_core::Lane;
use ring_gen::frame::pass;

use crate::backend::Backend;
use crate::kernels::{Entered, Kernels};

/// A generated kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kernel {
    /// The name of the back end that it was generated for.
    pub backend: &'static str,
    /// The size of its lanes.
    pub lane_bytes: usize,
    /// Its place among the [`kernels`] of those two.
    pub index: usize,
    /// What it computes.
    pub name: &'static str,
}

/// What the calls of one thread are subjected to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Probe {
    /// Is told of each op in a pass, before the pass runs.
    pub observer: Option<fn(Kernel)>,
    /// Stands in for the size of all the buffers, by which prefetching and streaming are chosen.
    pub total_bytes: Option<usize>,
}

/// The first word of each kernel's ops with the kernel's index, in order. Equal code shares a word.
type Words = Vec<(u64, usize)>;

std::thread_local! {
    static PROBE: Cell<Probe> = const { Cell::new(Probe { observer: None, total_bytes: None }) };
    static WORDS: RefCell<BTreeMap<(&'static str, usize), Words>> = const { RefCell::new(BTreeMap::new()) };
}

impl Probe {
    /// Applies to this thread from now on.
    pub fn install(self) {
        PROBE.set(self);
    }
}

/// Every kernel of a back end and a lane, or none if this CPU lacks the back end.
pub fn kernels(backend: Backend, lane: Lane) -> Vec<Kernel> {
    let all = |set: Kernels| (0..set.entered().len()).map(|index| kernel(set, index)).collect();
    Kernels::of(backend, lane).ok().flatten().map_or_else(Vec::new, all)
}

fn kernel(set: Kernels, index: usize) -> Kernel {
    let (backend, name) = (set.target().name(), set.entered()[index].name);
    Kernel { backend, lane_bytes: set.lane_bytes(), index, name }
}

#[inline]
pub(crate) fn total_bytes(actual: usize) -> usize {
    PROBE.get().total_bytes.unwrap_or(actual)
}

/// # Safety
///
/// Each pass up to the end mark must have a list of ops of this set.
pub(crate) unsafe fn observe(set: Kernels, passes: impl Iterator<Item = [u64; pass::WORDS]>) {
    let Some(observer) = PROBE.get().observer else { return };
    WORDS.with_borrow_mut(|words| {
        let words = words.entry((set.target().name(), set.lane_bytes())).or_insert_with(|| {
            let word = |(index, kernel): (usize, &Entered)| (set.word(kernel.number), index);
            let mut words: Words = set.entered().iter().enumerate().map(word).collect();
            words.sort_unstable();
            words
        });
        for ops in passes.map(|pass| pass[pass::OPS]).take_while(|&ops| ops != 0) {
            let mut op = core::ptr::with_exposed_provenance::<u64>(ops as usize);
            loop {
                // SAFETY: the list goes on until an op of `next`.
                let word = unsafe { op.read() };
                let same = &words[words.partition_point(|known| known.0 < word)..];
                let same = same.iter().take_while(|known| known.0 == word);
                let last =
                    same.map(|known| known.1).inspect(|&index| observer(kernel(set, index))).last();
                match &set.entered()[last.expect("an op starts with a kernel")] {
                    Entered { name: "next", .. } => break,
                    kernel => op = op.wrapping_add(kernel.words),
                }
            }
        }
    });
}
