use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroUsize;

use fastrand::Rng;

use crate::Backend;

/// The choices of one sender or receiver. Others need not agree with them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Seeds the random shifts. The default differs each time, as two senders must.
    pub seed: Option<u64>,
    /// Whether an encoder starts each generation with its plain pieces. The default is not to.
    pub systematic: bool,
    /// How many unfinished generations a receiver keeps. The default is 16.
    pub max_open: NonZeroUsize,
    /// The kernels to run. The default is the fastest.
    pub backend: Backend,
}

impl Default for Options {
    fn default() -> Self {
        let max_open = const { NonZeroUsize::new(16).unwrap() };
        Self { seed: None, systematic: false, max_open, backend: Backend::best() }
    }
}

impl Options {
    /// The defaults, with a fixed seed.
    pub fn seeded(seed: u64) -> Self {
        Self { seed: Some(seed), ..Self::default() }
    }

    /// Sets [`seed`](Self::seed).
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Sets [`systematic`](Self::systematic).
    #[must_use]
    pub fn with_systematic(self, systematic: bool) -> Self {
        Self { systematic, ..self }
    }

    /// Sets [`max_open`](Self::max_open).
    #[must_use]
    pub fn with_max_open(self, max_open: NonZeroUsize) -> Self {
        Self { max_open, ..self }
    }

    /// Sets [`backend`](Self::backend).
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    pub(super) fn rng(&self) -> Rng {
        Rng::with_seed(self.seed.unwrap_or_else(|| RandomState::new().hash_one(0)))
    }
}
