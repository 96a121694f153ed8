use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroUsize;

use fastrand::Rng;

use super::format::Format;
use crate::Backend;

/// The choices of one sender or receiver. Others need not agree with them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Seeds the random shifts. The default differs each time, as two senders must.
    pub seed: Option<u64>,
    /// Makes an encoder start each generation with its plain pieces. One with a compact format
    /// does so anyway, unless [`with_systematic`](Self::with_systematic) says not to.
    pub systematic: bool,
    /// How many unfinished generations a receiver keeps. The default is 16.
    pub max_open: NonZeroUsize,
    /// The kernels to run. The default is the fastest.
    pub backend: Backend,
    /// Whether `systematic` was set, and is not just the default.
    is_chosen: bool,
}

impl Default for Options {
    fn default() -> Self {
        let max_open = const { NonZeroUsize::new(16).unwrap() };
        Self { seed: None, systematic: false, max_open, backend: Backend::best(), is_chosen: false }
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

    /// Says whether an encoder of any format starts each generation with its plain pieces.
    #[must_use]
    pub fn with_systematic(self, systematic: bool) -> Self {
        Self { systematic, is_chosen: true, ..self }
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

    pub(super) fn is_systematic(&self, format: Format) -> bool {
        self.systematic || (format.is_compact && !self.is_chosen)
    }

    pub(super) fn rng(&self) -> Rng {
        Rng::with_seed(self.seed.unwrap_or_else(|| RandomState::new().hash_one(0)))
    }
}
