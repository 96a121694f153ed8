//! Plain loops, compiled once for each back end's vectors.

use ring_gen::Target;

use crate::backend::Backend;
use crate::error::Error;

/// Runs code with a back end's instructions at the compiler's disposal.
#[derive(Clone, Copy, Debug)]
pub struct Vectorizer(pub(super) Target);

impl Vectorizer {
    /// Fails if this CPU lacks the back end.
    #[inline]
    pub fn new(backend: Backend) -> Result<Self, Error> {
        Ok(Self(match backend {
            _ if !backend.is_available() => return Err(Error::UnavailableBackend { backend }),
            Backend::Scalar | Backend::Portable => Target::Portable,
            Backend::Avx2 => Target::Avx2,
            Backend::Avx512 => Target::Avx512,
            Backend::Neon => Target::Neon,
        }))
    }

    /// Whether the registers hold 2 KiB, and not 512 bytes or less.
    #[inline]
    pub fn is_wide(self) -> bool {
        self.0.registers() * self.0.vector_bytes() > 512
    }

    /// Only what is inlined into `work` gains, so mark it `#[inline(always)]`.
    #[inline(always)]
    pub fn run(self, work: impl FnOnce()) {
        #[cfg_attr(kernels = "x86", target_feature(enable = "avx2"))]
        unsafe fn avx2(work: impl FnOnce()) {
            work();
        }
        #[cfg_attr(kernels = "x86", target_feature(enable = "avx512f,avx512bw,avx512vl"))]
        unsafe fn avx512(work: impl FnOnce()) {
            work();
        }
        #[inline(never)]
        fn baseline(work: impl FnOnce()) {
            work();
        }
        match self.0 {
            // SAFETY: its maker found that the CPU has these features.
            Target::Avx2 if cfg!(kernels = "x86") => unsafe { avx2(work) },
            // SAFETY: as above.
            Target::Avx512 if cfg!(kernels = "x86") => unsafe { avx512(work) },
            Target::Portable | Target::Neon | Target::Avx2 | Target::Avx512 => baseline(work),
        }
    }
}
