//! Which instruction sets there are, and which of them this CPU has.

use core::fmt;

/// An implementation of the kernels. Every back end gives the same bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The reference arithmetic of `ring-core`, one column at a time. It is slow, and each call allocates.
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
        matches!(self, Self::Scalar | Self::Portable) || has(self)
    }

    /// The name that [`str::parse`] accepts.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }
}

cfg_if::cfg_if! {
    if #[cfg(kernels = "x86")] {
        cpufeatures::new!(has_avx2, "avx2");
        cpufeatures::new!(has_avx512, "avx2", "fma", "avx512f", "avx512bw", "avx512vl");

        fn has(backend: Backend) -> bool {
            match backend {
                Backend::Avx2 => has_avx2::get(),
                Backend::Avx512 => has_avx512::get(),
                _ => false,
            }
        }
    } else {
        fn has(backend: Backend) -> bool {
            cfg!(kernels = "neon") && backend == Backend::Neon
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
