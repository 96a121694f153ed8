//! Which instruction sets there are, and which of them this CPU has.

use core::{fmt, str::FromStr};

use ring_core::Lane;

use crate::Error;
use crate::kernels::Kernels;
use crate::vector::portable::Portable;

/// An implementation of the kernels. Every back end gives the same bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The reference arithmetic of `ring-core`, one column at a time. It is slow and it allocates.
    Scalar,
    /// 128-bit vectors that every CPU of the target has, or plain integers where there are none.
    Portable,
    /// x86-64 with AVX2.
    Avx2,
    /// x86-64 with AVX-512F, BW and VL.
    Avx512,
    /// Little-endian AArch64.
    Neon,
}

impl Backend {
    /// Every back end, whether or not this CPU has it, slowest first.
    pub const ALL: &[Self] = &[Self::Scalar, Self::Portable, Self::Avx2, Self::Avx512, Self::Neon];

    /// The fastest back end of this CPU.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Portable)
    }

    /// The back ends that this CPU can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|backend| backend.is_available())
    }

    /// Whether this CPU can run the back end. The CPU is asked only once.
    pub fn is_available(self) -> bool {
        self.kernels(Lane::U8).is_ok()
    }

    /// The name that [`FromStr`] accepts.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    /// The only source of kernel tables, so holding one proves that the CPU can run it. The scalar
    /// back end has none.
    pub(crate) fn kernels(self, lane: Lane) -> Result<Option<&'static Kernels>, Error> {
        let tables = match self {
            Self::Scalar => return Ok(None),
            Self::Portable => Some(&PORTABLE),
            _ => native(self),
        };
        let tables = tables.ok_or(Error::UnavailableBackend { backend: self })?;
        Ok(Some(&tables[lane as usize]))
    }
}

macro_rules! for_each_lane {
    ($isa:ident) => {
        [
            Kernels::of::<$isa<1>, $isa<1>>(),
            Kernels::of::<$isa<2>, $isa<1>>(),
            Kernels::of::<$isa<4>, $isa<1>>(),
            Kernels::of::<$isa<8>, $isa<1>>(),
        ]
    };
}

static PORTABLE: [Kernels; 4] = for_each_lane!(Portable);

cfg_if::cfg_if! {
    if #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))] {
        use crate::vector::{avx2::Avx2, avx512::Avx512};

        cpufeatures::new!(has_avx2, "avx2");
        cpufeatures::new!(has_avx512, "avx2", "fma", "avx512f", "avx512bw", "avx512vl");

        fn native(backend: Backend) -> Option<&'static [Kernels; 4]> {
            static AVX2: [Kernels; 4] = for_each_lane!(Avx2);
            static AVX512: [Kernels; 4] = for_each_lane!(Avx512);
            match backend {
                Backend::Avx2 if has_avx2::get() => Some(&AVX2),
                Backend::Avx512 if has_avx512::get() => Some(&AVX512),
                _ => None,
            }
        }
    } else if #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))] {
        use crate::vector::neon::Neon;

        fn native(backend: Backend) -> Option<&'static [Kernels; 4]> {
            static NEON: [Kernels; 4] = for_each_lane!(Neon);
            (backend == Backend::Neon).then_some(&NEON)
        }
    } else {
        fn native(_: Backend) -> Option<&'static [Kernels; 4]> {
            None
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|backend| backend.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| Error::UnknownBackend { name: name.into() })
    }
}
