//! Encoding and rebuilding.

use alloc::{sync::Arc, vec::Vec};

use ring_simd::{Buffer, Description, Program};

use crate::{Backend, Builder, Error, Parameters, Plan, check, planner};

/// How programs run. It never affects the bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Engine {
    pub(crate) backend: Backend,
    #[cfg(feature = "rayon")]
    pub(crate) parallel: bool,
}

impl Engine {
    pub(crate) fn new(backend: Backend) -> Self {
        Self {
            backend,
            #[cfg(feature = "rayon")]
            parallel: false,
        }
    }

    pub(crate) fn run<'a>(
        self,
        program: &Program,
        buffers: impl Iterator<Item = Buffer<'a>>,
    ) -> Result<(), Error> {
        #[cfg(feature = "rayon")]
        if self.parallel {
            return Ok(program.run_parallel(buffers)?);
        }
        Ok(program.run(buffers)?)
    }
}

/// A code of k data and r parity shards. Shards are numbered data first.
///
/// It holds no cache and never changes, so threads can share it, and cloning is cheap.
#[derive(Clone, Debug)]
pub struct Codec {
    pub(crate) code: Parameters,
    pub(crate) engine: Engine,
    pub(crate) encoder: Arc<Plan>,
}

impl Codec {
    /// The default code for these shard counts: each at least 1, and at most 256 together.
    pub fn new(data: usize, parity: usize) -> Result<Self, Error> {
        Self::builder(data, parity).build()
    }

    /// Starts a codec with a chosen prime, lane, packet size or back end.
    pub fn builder(data: usize, parity: usize) -> Builder {
        Builder::new(data, parity)
    }

    pub(crate) fn with_engine(code: Parameters, engine: Engine) -> Result<Self, Error> {
        let (k, n) = (code.data_shards(), code.total_shards());
        let encoder = Plan::new(&code, engine, (0..k).collect(), (k..n).collect(), None)?;
        Ok(Self { code, engine, encoder: Arc::new(encoder) })
    }

    /// Everything that decides the stored bytes.
    pub fn parameters(&self) -> Parameters {
        self.code
    }

    /// The number of data shards, k.
    pub fn data_shards(&self) -> usize {
        self.code.data_shards()
    }

    /// The number of parity shards, r.
    pub fn parity_shards(&self) -> usize {
        self.code.parity_shards()
    }

    /// k + r.
    pub fn total_shards(&self) -> usize {
        self.code.total_shards()
    }

    /// The size of a block. Pieces of shards cut at its multiples can be coded separately.
    pub fn block_bytes(&self) -> usize {
        self.code.layout().block_bytes()
    }

    /// The kernels in use.
    pub fn backend(&self) -> Backend {
        self.engine.backend
    }

    /// The steps of encoding, and the kernels that run each.
    ///
    /// ```
    /// println!("{}", ring_codec::Codec::new(10, 4)?.describe());
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn describe(&self) -> Description {
        self.encoder.describe()
    }

    /// Overwrites the r `parity` shards from the k `data` shards, all of one length.
    ///
    /// Allocates nothing, within the limits stated on [`Plan`].
    pub fn encode(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.encoder.rebuild(data, parity)
    }

    /// Overwrites each of the k + r `shards` that is not `present`. At least k must be.
    pub fn reconstruct(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        present: &[bool],
    ) -> Result<(), Error> {
        self.reconstruct_some(
            shards,
            present,
            &[true; ring_core::MAX_SHARDS][..self.total_shards()],
        )
    }

    /// Overwrites the shards that are `wanted` and not `present`. Other missing shards are ignored
    /// and may be empty.
    pub fn reconstruct_some(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        present: &[bool],
        wanted: &[bool],
    ) -> Result<(), Error> {
        check::count(self.total_shards(), shards.len())?;
        let writes = self.missing(present, wanted)?;
        let used = shards.iter_mut().enumerate().filter(|&(j, _)| present[j] || wanted[j]);
        let len = check::same_length(used.map(|(j, shard)| (j, shard.as_mut().len())))?;
        self.plan_for(present, writes, Some(len))?.reconstruct(shards)
    }

    /// Prepares to rebuild, any number of times, the shards that are `wanted` and not `present`.
    ///
    /// With up to four parities the plan reads k shards. With more it reads all that are present,
    /// which takes the least computing; to read only k, mark only those of
    /// [`shards_to_read`](Self::shards_to_read) as present.
    pub fn plan(&self, present: &[bool], wanted: &[bool]) -> Result<Plan, Error> {
        self.plan_for(present, self.missing(present, wanted)?, None)
    }

    pub(crate) fn plan_for(
        &self,
        present: &[bool],
        writes: Vec<usize>,
        len: Option<usize>,
    ) -> Result<Plan, Error> {
        let reads = if writes.is_empty() {
            Vec::new()
        } else {
            planner::fastest_reads(&self.code, present)
        };
        Plan::new(&self.code, self.engine, reads, writes, len)
    }

    /// The fewest present shards, in order, from which the missing `wanted` ones can be rebuilt:
    /// k of them, or none if nothing wanted is missing.
    pub fn shards_to_read(&self, present: &[bool], wanted: &[bool]) -> Result<Vec<usize>, Error> {
        let needed = if self.missing(present, wanted)?.is_empty() { 0 } else { self.data_shards() };
        let mut reads = planner::fastest_reads(&self.code, present);
        reads.truncate(needed);
        Ok(reads)
    }

    pub(crate) fn missing(&self, present: &[bool], wanted: &[bool]) -> Result<Vec<usize>, Error> {
        check::recoverable(&self.code, present)?;
        check::flags(&self.code, wanted)?;
        let mut missing = Vec::with_capacity(self.parity_shards());
        missing.extend(
            (0..)
                .zip(present.iter().zip(wanted))
                .filter_map(|(j, (&is, &wanted))| (wanted && !is).then_some(j)),
        );
        Ok(missing)
    }
}
