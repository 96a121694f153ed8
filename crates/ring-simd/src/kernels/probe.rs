//! Lets the differential checks see which kernels run, and reach the paths of huge buffers with small
//! ones. It is internal to ringcodec, and may change in any release.

extern crate std;

use alloc::collections::BTreeMap;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::cell::Cell;
use core::ptr::with_exposed_provenance;
use std::sync::{Mutex, PoisonError};

use ring_core::Lane;
use ring_gen::frame::{self, pass, routine};

use super::op::{self, Key};
use super::{Kernels, Series};
use crate::backend::Backend;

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
    /// Lends so many bytes of scratch, aligned to 64, in place of the usual memory.
    pub lender: Option<Lender>,
    /// Makes programs be built as for a CPU without GFNI.
    pub hides_gfni: bool,
}

/// See [`Probe::lender`].
pub type Lender = fn(usize, &mut dyn FnMut(&mut [u8]));

std::thread_local! {
    static PROBE: Cell<Option<Probe>> = const { Cell::new(None) };
}

impl Probe {
    /// Applies to this thread from now on.
    pub fn install(self) {
        PROBE.set(Some(self));
    }
}

#[inline]
pub(crate) fn current() -> Probe {
    PROBE.get().unwrap_or_default()
}

/// Every kernel of a back end and a lane, or none if this CPU lacks the back end.
pub fn kernels(backend: Backend, lane: Lane) -> Vec<Kernel> {
    let set = Kernels::of(backend, lane).ok().flatten();
    let mut all = Vec::from_iter(set.into_iter().flat_map(known).map(|known| known.kernel));
    all.sort_unstable();
    all
}

struct Known {
    /// The first word of its ops. Equal code shares one.
    word: u64,
    words: usize,
    key: Key,
    kernel: Kernel,
}

/// In the order of their words.
fn known(set: Kernels) -> &'static [Known] {
    static ALL: Mutex<BTreeMap<(&str, usize), &[Known]>> = Mutex::new(BTreeMap::new());
    let (backend, lane_bytes) = (set.target().name(), set.0.lane);
    let keys = |&Series { key, first_place, count, words, .. }: &Series| {
        (first_place..first_place + count)
            .map(move |place| (Key { series: key, place }, words.into()))
    };
    let describe = |(index, (key, words)): (usize, (Key, usize))| {
        let (word, name) = (set.locate(key, words), key.to_string().leak());
        Known { word, words, key, kernel: Kernel { backend, lane_bytes, index, name } }
    };
    ALL.lock().unwrap_or_else(PoisonError::into_inner).entry((backend, lane_bytes)).or_insert_with(
        || {
            let mut all =
                Vec::from_iter(set.0.series.iter().flat_map(keys).enumerate().map(describe));
            all.sort_unstable_by_key(|known| known.word);
            all.leak()
        },
    )
}

/// # Safety
///
/// As [`Kernels::enter`].
pub(super) unsafe fn observe(set: Kernels, frame: *const u64) {
    let Some(observer) = current().observer else { return };
    let (all, ends) = (known(set), [op::Next::key(), op::Again::key(true)]);
    // SAFETY: the passes go on until an end mark, and each routine until it ends its round.
    unsafe {
        let mut pass = with_exposed_provenance::<u64>(*frame.add(frame::PASS) as usize);
        while *pass.add(pass::ROUTINE) != 0 {
            let mut op =
                with_exposed_provenance::<u64>(*pass.add(pass::ROUTINE) as usize).add(routine::OPS);
            loop {
                let rest = &all[all.partition_point(|known| known.word < *op)..];
                rest.iter().take_while(|it| it.word == *op).for_each(|it| observer(it.kernel));
                if ends.contains(&rest[0].key) {
                    break;
                }
                op = op.add(rest[0].words);
            }
            pass = pass.add(pass::WORDS);
        }
    }
}
