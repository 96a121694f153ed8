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
        match self {
            Self::Scalar | Self::Portable => true,
            Self::Avx2 => has_avx2(),
            Self::Avx512 => has_avx512(),
            Self::Neon => cfg!(kernels = "neon"),
        }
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
        cpufeatures::new!(avx2, "avx2");
        cpufeatures::new!(avx512, "avx2", "fma", "avx512f", "avx512bw", "avx512vl");
        cpufeatures::new!(gfni, "gfni");
        pub(crate) use {avx2::get as has_avx2, avx512::get as has_avx512, gfni::get as has_gfni};
    } else {
        pub(crate) use {has_nothing as has_avx2, has_nothing as has_avx512, has_nothing as has_gfni};

        pub(crate) fn has_nothing() -> bool {
            false
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
