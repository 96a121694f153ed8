//! Plain loops, compiled once for each back end's vectors.

use crate::backend::Backend;
use crate::error::Error;

/// Runs code with a back end's instructions at the compiler's disposal.
#[derive(Clone, Copy, Debug)]
pub struct Vectorizer(Backend);

impl Vectorizer {
    /// Fails if this CPU lacks the back end.
    #[inline]
    pub fn new(backend: Backend) -> Result<Self, Error> {
        let unavailable = Error::UnavailableBackend { backend };
        if backend.is_available() { Ok(Self(backend)) } else { Err(unavailable) }
    }

    /// Whether the registers hold 2 KiB, and not 512 bytes or less.
    #[inline]
    pub fn is_wide(self) -> bool {
        self.0 == Backend::Avx512
    }

    /// Only what is inlined into `work` gains, so mark it `#[inline(always)]`.
    #[inline(always)]
    pub fn run(self, work: impl FnOnce()) {
        match self.0 {
            // SAFETY: `new` found that the CPU has these features.
            #[cfg(kernels = "x86")]
            Backend::Avx2 => unsafe { with_avx2(work) },
            // SAFETY: as above.
            #[cfg(kernels = "x86")]
            Backend::Avx512 => unsafe { with_avx512(work) },
            _ => with_baseline(work),
        }
    }
}

#[inline(never)]
fn with_baseline(work: impl FnOnce()) {
    work();
}

#[cfg(kernels = "x86")]
#[target_feature(enable = "avx2")]
fn with_avx2(work: impl FnOnce()) {
    work();
}

#[cfg(kernels = "x86")]
#[target_feature(enable = "avx512f,avx512bw,avx512vl")]
fn with_avx512(work: impl FnOnce()) {
    work();
}
