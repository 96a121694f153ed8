//! Encoding and rebuilding.

use alloc::{sync::Arc, vec::Vec};

use ring_simd::Description;

use crate::kept::Kept;
use crate::plan::Engine;
use crate::shard_set::ShardSet;
use crate::{Backend, Builder, Error, Parameters, Plan, check, planner};

/// A code of k data and r parity shards. Shards are numbered data first.
///
/// It keeps the plans that its calls made lately, within [a limit](Builder::plan_bytes). A call that
/// finds its plan allocates nothing but what it returns. Threads can share a codec without slowing each
/// other, and clones are cheap and share its plans.
#[derive(Clone, Debug)]
pub struct Codec {
    pub(crate) code: Parameters,
    pub(crate) engine: Engine,
    pub(crate) encoder: Arc<Plan>,
    pub(crate) kept: Arc<Kept>,
}

impl Codec {
    /// The default code of format 1 for these shard counts: each at least 1, and at most 256 together.
    /// With five or more parities, [format 2](Builder::format) is much faster.
    pub fn new(data: usize, parity: usize) -> Result<Self, Error> {
        Self::builder(data, parity).build()
    }

    /// Starts a codec with a chosen format, prime, lane, packet size or back end.
    pub fn builder(data: usize, parity: usize) -> Builder {
        Builder::new(data, parity)
    }

    pub(crate) fn with_engine(
        code: Parameters,
        engine: Engine,
        plan_bytes: usize,
    ) -> Result<Self, Error> {
        let (k, n) = (code.data_shards(), code.total_shards());
        let encoder =
            Plan::new(&code, engine, (0..k).collect(), (k..n).collect(), &Default::default())?;
        let kept = Arc::new(Kept::new(code, engine, plan_bytes));
        Ok(Self { code, engine, encoder: Arc::new(encoder), kept })
    }

    /// Everything that decides the stored bytes.
    pub fn parameters(&self) -> Parameters {
        self.code
    }

    /// The number of data shards, k.
    #[inline]
    pub fn data_shards(&self) -> usize {
        self.code.data_shards()
    }

    /// The number of parity shards, r.
    #[inline]
    pub fn parity_shards(&self) -> usize {
        self.code.parity_shards()
    }

    /// k + r.
    #[inline]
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

    /// The most memory that it keeps plans in.
    pub fn plan_bytes(&self) -> usize {
        self.kept.budget()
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

    /// The plan that [`encode`](Self::encode) runs.
    #[doc(hidden)]
    #[inline(always)]
    pub fn encoder(&self) -> &Plan {
        &self.encoder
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
        self.reconstruct_set(shards, present, Ok(ShardSet::below(self.total_shards())))
    }

    /// Overwrites the shards that are `wanted` and not `present`. Other missing shards are ignored
    /// and may be empty.
    pub fn reconstruct_some(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        present: &[bool],
        wanted: &[bool],
    ) -> Result<(), Error> {
        self.reconstruct_set(shards, present, check::flags(&self.code, wanted))
    }

    #[inline(always)]
    pub(crate) fn reconstruct_set(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        present: &[bool],
        wanted: Result<ShardSet, Error>,
    ) -> Result<(), Error> {
        check::count(self.total_shards(), shards.len())?;
        let present = check::flags(&self.code, present)?;
        let wanted =
            wanted.or_else(|error| check::recoverable(&self.code, present).and(Err(error)))?;
        // Passing a result out through the cache would copy it twice.
        let (used, mut failure) = (present.with(wanted), None);
        self.kept.rebuild(present, wanted, |plan| {
            // The plan itself compares those that it reads with those that it writes.
            let checked = check::same_length_of(used.without(plan.read), shards);
            if let Err(error) = checked.and_then(|()| plan.reconstruct(shards)) {
                failure = Some(error);
            }
        })?;
        // The culprit is the first that differs, whichever shards the plan reads.
        failure.map_or(Ok(()), |error| check::same_length_of(used, shards).and(Err(error)))
    }

    /// Runs `work` on the kept plan for these flags, of which any but 0 or false is set.
    #[doc(hidden)]
    #[inline(always)]
    pub fn with_plan<F: Copy + Into<u8>, T>(
        &self,
        present: &[F],
        wanted: &[F],
        work: impl FnOnce(&Plan) -> T,
    ) -> Result<T, Error> {
        self.kept.rebuild(
            check::flags(&self.code, present)?,
            check::flags(&self.code, wanted)?,
            work,
        )
    }

    /// Prepares to rebuild, any number of times, the shards that are `wanted` and not `present`.
    ///
    /// The plan reads k shards, except that a code of [`Form::ParityCheck`](crate::Form) reads all that
    /// are present, which takes the least computing. To read only k, mark only those of
    /// [`shards_to_read`](Self::shards_to_read) as present.
    pub fn plan(&self, present: &[bool], wanted: &[bool]) -> Result<Plan, Error> {
        self.plan_for_flags(present, wanted)
    }

    /// The same for flags of which any but 0 or false is set.
    #[doc(hidden)]
    #[inline]
    pub fn plan_for_flags<F: Copy + Into<u8>>(
        &self,
        present: &[F],
        wanted: &[F],
    ) -> Result<Plan, Error> {
        let (reads, writes) = self.reads_and_writes(present, wanted)?;
        Plan::new(&self.code, self.engine, reads, writes, &Default::default())
    }

    /// The fewest present shards, in order, from which the missing `wanted` ones can be rebuilt:
    /// k of them, with the parity that takes the least computing, or none if nothing wanted is missing.
    pub fn shards_to_read(&self, present: &[bool], wanted: &[bool]) -> Result<Vec<usize>, Error> {
        Ok(self.reads_and_writes(present, wanted)?.0.iter().take(self.data_shards()).collect())
    }

    #[inline(always)]
    fn reads_and_writes<F: Copy + Into<u8>>(
        &self,
        present: &[F],
        wanted: &[F],
    ) -> Result<(ShardSet, ShardSet), Error> {
        let present = check::flags(&self.code, present)?;
        check::recoverable(&self.code, present)?;
        let writes = check::flags(&self.code, wanted)?.without(present);
        Ok((planner::fastest_reads(&self.code, present, writes), writes))
    }
}
