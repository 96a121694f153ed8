use std::fmt;
use std::num::NonZeroUsize;

use ring_codec::{Backend, Builder, Codec};

use crate::{Error, SetInfo};

/// The stripes in flight take at most this much memory, however many threads are asked for.
const MEMORY_BUDGET: usize = 32 << 20;

/// How the work is done. No option changes any stored byte.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// The most threads to use. The default is one for each CPU, up to 8.
    pub threads: Option<NonZeroUsize>,
    /// The kernels to run. The default is the fastest.
    pub backend: Option<Backend>,
    /// Called from any thread with each further number of the file's bytes that are done.
    pub progress: Option<&'a (dyn Fn(u64) + Sync)>,
    /// Makes a decoded file take room for its zeros too. By default they become holes.
    pub fills_holes: bool,
}

impl<'a> Options<'a> {
    /// Sets [`threads`](Self::threads).
    #[must_use]
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets [`backend`](Self::backend).
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend: Some(backend), ..self }
    }

    /// Sets [`progress`](Self::progress).
    #[must_use]
    pub fn with_progress(self, progress: &'a (dyn Fn(u64) + Sync)) -> Self {
        Self { progress: Some(progress), ..self }
    }

    pub(crate) fn codec(&self, set: &SetInfo) -> Result<Codec, Error> {
        Ok(Builder::from(set.code()).backend(self.backend.unwrap_or_else(Backend::best)).build()?)
    }

    pub(crate) fn workers(&self, set: &SetInfo, stripes: u64) -> usize {
        if stripes <= 1 {
            return 1;
        }
        let cpus = || std::thread::available_parallelism().map_or(1, |cpus| cpus.get().min(8));
        // Verifying holds the parity twice.
        let stripe = set.segment_bytes() * (set.code().total_shards() + set.code().parity_shards());
        self.threads
            .map_or_else(cpus, NonZeroUsize::get)
            .min(MEMORY_BUDGET / stripe)
            .clamp(1, stripes.min(64) as usize)
    }

    pub(crate) fn advance(&self, bytes: usize) {
        if let Some(progress) = self.progress {
            progress(bytes as u64);
        }
    }
}

impl fmt::Debug for Options<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("threads", &self.threads)
            .field("backend", &self.backend)
            .field("fills_holes", &self.fills_holes)
            .finish_non_exhaustive()
    }
}
