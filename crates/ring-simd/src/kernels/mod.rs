//! The generated kernels: finding one, and entering them.

mod portable;

use core::ptr;

use ring_core::Lane;
use ring_gen::{Kernel, SERIES_SLOTS, Target};

use crate::backend::Backend;
use crate::error::Error;

/// Every kernel for one instruction set and lane.
struct KernelSet {
    target: Target,
    lane: usize,
    /// A hash table of the series, with the key and the first kernel's number of each.
    series: &'static [(u32, u16); SERIES_SLOTS],
    entry: Entry,
    #[cfg(feature = "probe")]
    entered: &'static [Entered],
}

/// A kernel's name, its place as [`Kernels::find`] gives it, and the length of its ops.
#[cfg(feature = "probe")]
pub(crate) struct Entered {
    pub(crate) name: &'static str,
    pub(crate) number: usize,
    pub(crate) words: usize,
}

enum Entry {
    /// Runs a frame. Given null, it returns a table of the distance from there to each kernel.
    #[allow(dead_code, reason = "some architectures have only the portable kernels")]
    Assembly(unsafe fn(*mut u64) -> *const i32),
    Functions(&'static [portable::Function]),
}

macro_rules! generated {
    ($name:ident, $file:literal) => {
        #[allow(unused, clippy::all, reason = "generated code")]
        mod $name {
            use super::portable::{Op, Vector, listed, next_shard};
            use super::{Entry, KernelSet, Target};

            include!(concat!(env!("OUT_DIR"), $file));
        }
    };
}

generated!(wide, "/portable.rs");
#[cfg(kernels = "x86")]
generated!(avx2, "/avx2.rs");
#[cfg(kernels = "x86")]
generated!(avx512, "/avx512.rs");
#[cfg(kernels = "neon")]
generated!(neon, "/neon.rs");

/// The kernels of a back end and a lane. Holding this proves that the CPU can run them.
#[derive(Clone, Copy)]
pub(crate) struct Kernels {
    set: &'static KernelSet,
    /// The address of an assembly block's table.
    table: usize,
}

impl Kernels {
    /// The scalar back end has none.
    pub(crate) fn of(backend: Backend, lane: Lane) -> Result<Option<Self>, Error> {
        let sets = match backend {
            _ if !backend.is_available() => return Err(Error::UnavailableBackend { backend }),
            Backend::Portable => &wide::SETS,
            #[cfg(kernels = "x86")]
            Backend::Avx2 => &avx2::SETS,
            #[cfg(kernels = "x86")]
            Backend::Avx512 => &avx512::SETS,
            #[cfg(kernels = "neon")]
            Backend::Neon => &neon::SETS,
            _ => return Ok(None),
        };
        let set = &sets[lane as usize];
        let table = match set.entry {
            // SAFETY: the CPU has the instruction set, and without a frame no kernel runs.
            Entry::Assembly(enter) => unsafe { enter(ptr::null_mut()) }.expose_provenance(),
            Entry::Functions(_) => 0,
        };
        Ok(Some(Self { set, table }))
    }

    #[inline]
    pub(crate) fn target(self) -> Target {
        self.set.target
    }

    /// The operand that makes a kernel multiply by `factor`.
    pub(crate) fn factor(self, factor: u64) -> u64 {
        self.target().factor(self.set.lane, factor)
    }

    /// Kernels for the same CPU and lane whose vectors are at most half a packet.
    pub(crate) fn half_width(self) -> Self {
        let lane = Lane::ALL[self.set.lane.ilog2() as usize];
        let narrower = (self.target() == Target::Avx512).then(|| Self::of(Backend::Avx2, lane));
        narrower.and_then(Result::ok).flatten().unwrap_or(self)
    }

    #[inline]
    pub(crate) fn is_same(self, other: Self) -> bool {
        ptr::eq(self.set, other.set)
    }

    /// The kernel's place in the set, if it was built. Those of a series follow one another.
    #[inline(always)]
    pub(crate) fn find(self, kernel: Kernel) -> Option<usize> {
        let (key, place) = kernel.key();
        let mut slot = Kernel::slot(key);
        while self.set.series[slot].0 != key {
            if self.set.series[slot].0 == 0 {
                return None;
            }
            slot = (slot + 1) % SERIES_SLOTS;
        }
        Some(usize::from(self.set.series[slot].1) + usize::from(place))
    }

    /// The first word of an op for the kernel at a place that [`find`](Self::find) gave.
    #[inline]
    pub(crate) fn word(self, number: usize) -> u64 {
        if self.table == 0 {
            return number as u64;
        }
        let table = ptr::with_exposed_provenance::<i32>(self.table);
        // SAFETY: the table has an entry for each kernel of the set.
        self.table.wrapping_add_signed(unsafe { table.add(number).read() } as isize) as u64
    }

    /// The same for a kernel that must have been built.
    #[inline(always)]
    pub(crate) fn word_of(self, kernel: Kernel) -> u64 {
        self.word(self.find(kernel).expect("only kernels of the catalogue are selected"))
    }

    /// Runs the passes of a frame.
    ///
    /// # Safety
    ///
    /// The frame must be as [`ring_gen::frame`] describes. Each op must have a word of these kernels,
    /// and operands for which all that the kernel touches in each round is valid and its own.
    #[inline]
    pub(crate) unsafe fn enter(self, frame: *mut u64) {
        debug_assert!(!frame.is_null());
        // SAFETY: the CPU can run the set, and the caller's duty is the rest.
        unsafe {
            match self.set.entry {
                Entry::Assembly(enter) => _ = enter(frame),
                Entry::Functions(functions) => portable::enter(functions, frame),
            }
        }
    }
}

#[cfg(feature = "probe")]
impl Kernels {
    pub(crate) fn entered(self) -> &'static [Entered] {
        self.set.entered
    }

    pub(crate) fn lane_bytes(self) -> usize {
        self.set.lane
    }
}

impl core::fmt::Debug for Kernels {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(self.target().name())
    }
}

/// Runs plain Rust, which must be inlined, with the compiler free to use the target's vectors.
#[inline(always)]
pub(crate) fn vectorised(kernels: Kernels, work: impl FnOnce()) {
    #[cfg(kernels = "x86")]
    {
        #[target_feature(enable = "avx2")]
        fn avx2(work: impl FnOnce()) {
            work();
        }
        #[target_feature(enable = "avx512f,avx512bw,avx512vl")]
        fn avx512(work: impl FnOnce()) {
            work();
        }
        match kernels.target() {
            // SAFETY: the kernels prove that the CPU has their instruction set.
            Target::Avx2 => return unsafe { avx2(work) },
            // SAFETY: as above.
            Target::Avx512 => return unsafe { avx512(work) },
            _ => {}
        }
    }
    _ = kernels;
    work();
}
