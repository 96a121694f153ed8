//! The generated kernels: finding one, and entering them.

pub(crate) mod op;
mod portable;
#[cfg(feature = "probe")]
pub mod probe;
mod vectorizer;

use ring_core::Lane;
use ring_gen::{Target, first_slot};

use self::op::{Factor, Key};
pub use self::vectorizer::Vectorizer;
use crate::backend::{self, Backend};
use crate::error::Error;

/// Every kernel for one instruction set and lane.
struct KernelSet {
    target: Target,
    lane: usize,
    /// A hash table.
    series: &'static [Series],
    entry: Entry,
}

/// Kernels whose keys differ only in their place, and whose numbers follow one another.
struct Series {
    /// 0 for an empty slot.
    key: u64,
    number: u32,
    first_place: u8,
    count: u8,
    /// The length of their ops.
    words: u8,
}

cfg_if::cfg_if! {
    if #[cfg(kernels = "x86")] {
        type Enter = unsafe extern "sysv64" fn(*mut u64);
    } else {
        type Enter = unsafe extern "C" fn(*mut u64);
    }
}

enum Entry {
    /// `enter` runs a frame. Each of the `tables` returns the distances from there to some kernels.
    #[allow(dead_code, reason = "some architectures have only the portable kernels")]
    Assembly {
        enter: Enter,
        tables: &'static [extern "C" fn() -> *const i32],
    },
    Functions(&'static [portable::Function]),
}

macro_rules! generated {
    ($name:ident, $file:literal) => {
        #[allow(unused, clippy::all, reason = "generated code")]
        mod $name {
            use super::portable::{At, Vector, listed, pointer};
            use super::{Entry, KernelSet, Series, Target};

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
pub(crate) struct Kernels(&'static KernelSet);

impl Kernels {
    /// The scalar back end has none.
    #[inline]
    pub(crate) fn of(backend: Backend, lane: Lane) -> Result<Option<Self>, Error> {
        macro_rules! built {
            ($name:ident, $kernels:literal) => {{
                #[cfg(kernels = $kernels)]
                let sets = Some(&$name::SETS);
                #[cfg(not(kernels = $kernels))]
                let sets = None;
                sets
            }};
        }
        let sets: Option<&[KernelSet; 4]> = match backend {
            Backend::Scalar => return Ok(None),
            Backend::Portable => Some(&wide::SETS),
            Backend::Avx2 => built!(avx2, "x86"),
            Backend::Avx512 => built!(avx512, "x86"),
            Backend::Neon => built!(neon, "neon"),
        };
        match sets.filter(|_| backend.is_available()) {
            Some(sets) => Ok(Some(Self(&sets[lane as usize]))),
            None => Err(Error::UnavailableBackend { backend }),
        }
    }

    #[inline(always)]
    pub(crate) fn target(self) -> Target {
        self.0.target
    }

    #[inline(always)]
    pub(crate) fn vector_bytes(self) -> usize {
        self.target().vector_bytes()
    }

    #[inline(always)]
    pub(crate) fn lane_bytes(self) -> usize {
        self.0.lane
    }

    /// Whether the CPU can also run the `affine` kernels, if the target has any.
    pub(crate) fn has_gfni(self) -> bool {
        #[cfg(feature = "probe")]
        if probe::current().hides_gfni {
            return false;
        }
        backend::has_gfni()
    }

    /// The operand that makes a kernel multiply by `factor`.
    pub(crate) fn factor(self, factor: u64) -> Factor {
        Factor(self.target().factor(self.0.lane, factor))
    }

    /// The kernel's number and the length of its op, if it was built.
    #[inline(always)]
    fn find(self, key: Key) -> Option<(usize, usize)> {
        let (table, mut slot) = (self.0.series, first_slot(key.series, self.0.series.len()));
        while table[slot].key != key.series {
            (table[slot].key != 0).then_some(())?;
            slot = (slot + 1) & (table.len() - 1);
        }
        let Series { number, first_place, count, words, .. } = table[slot];
        let place = key.place.wrapping_sub(first_place);
        (place < count).then_some((number as usize + usize::from(place), words.into()))
    }

    #[inline]
    pub(crate) fn has(self, key: Key) -> bool {
        self.find(key).is_some()
    }

    /// The first word of an op that has so many. The kernel must have been built.
    #[inline(always)]
    pub(crate) fn locate(self, key: Key, words: usize) -> u64 {
        let found = self.find(key).filter(|found| found.1 == words);
        let (number, _) = found.expect("an op has a kernel, and the lists that it takes");
        let Entry::Assembly { tables, .. } = self.0.entry else { return number as u64 };
        let table = tables[number >> 16]();
        // SAFETY: the table has an entry for each kernel of its function.
        let distance = unsafe { table.add(number & 0xFFFF).read_unaligned() };
        table.addr().wrapping_add_signed(distance as isize) as u64
    }

    /// Runs the passes of a frame.
    ///
    /// # Safety
    ///
    /// The frame must be as [`ring_gen::frame`] describes. Each op must have a word of these kernels,
    /// and operands for which all that the kernel touches in each round is valid and its own.
    #[inline(always)]
    pub(crate) unsafe fn enter(self, frame: *mut u64) {
        // SAFETY: the CPU can run the set, and the caller's duty is the rest.
        unsafe {
            #[cfg(feature = "probe")]
            probe::observe(self, frame);
            match self.0.entry {
                Entry::Assembly { enter, .. } => enter(frame),
                Entry::Functions(functions) => portable::enter(functions, frame),
            }
        }
    }

    #[inline(always)]
    pub(crate) fn vectorizer(self) -> Vectorizer {
        Vectorizer(self.target())
    }
}

impl PartialEq for Kernels {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self.0, other.0)
    }
}

impl core::fmt::Debug for Kernels {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(self.target().name())
    }
}
