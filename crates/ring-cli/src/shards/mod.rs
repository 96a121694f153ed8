//! The commands on shard files.

mod batch;
mod copies;
mod decode;
mod decode_all;
mod encode;
mod encode_tree;
mod every;
mod info;
mod json;
mod omissions;
mod repair;
mod risks;
mod source;
mod text;
mod verify;

use std::num::NonZeroUsize;

use clap::Args;
use indicatif::ProgressBar;
use ring_codec::Backend;
use ring_file::Options;

pub use self::decode::Decode;
pub use self::encode::Encode;
pub use self::info::Info;
pub use self::repair::Repair;
pub use self::verify::Verify;

#[derive(Args)]
pub struct Work {
    /// The most threads to use [default: one for each CPU, up to 8]
    #[arg(long, value_name = "N", value_parser = crate::positive)]
    threads: Option<NonZeroUsize>,
    /// The kernels: scalar, portable, avx2, avx512 or neon [default: the fastest]
    #[arg(long, value_name = "NAME")]
    backend: Option<Backend>,
}

impl Work {
    fn backend(&self) -> Backend {
        self.backend.unwrap_or_else(Backend::best)
    }

    /// Runs `job` under a progress bar, which is gone by the time anything is printed.
    fn run<T>(&self, bar: ProgressBar, job: impl FnOnce(&Options<'_>) -> T) -> T {
        self.with(&bar, job)
    }

    fn with<T>(&self, bar: &ProgressBar, job: impl FnOnce(&Options<'_>) -> T) -> T {
        let (mut options, progress) = (Options::default(), |bytes| bar.inc(bytes));
        (options.threads, options.backend) = (self.threads, self.backend);
        options.progress = Some(&progress);
        job(&options)
    }
}
