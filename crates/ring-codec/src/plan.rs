use alloc::vec::Vec;

use ring_simd::{Buffer, Description, Program, SpareScratch};

use crate::shard_set::ShardSet;
use crate::{Backend, Error, Parameters, check, planner};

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

    /// Does the usual call, and returns false for any other.
    #[inline(always)]
    pub(crate) fn try_run<'a>(
        self,
        program: &Program,
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: impl Iterator<Item = &'a mut [u8]>,
        len: usize,
    ) -> bool {
        #[cfg(feature = "rayon")]
        if self.parallel {
            return false;
        }
        program.try_run(inputs, outputs, len)
    }

    #[inline]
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

/// The work for one loss pattern, prepared by [`Codec::plan`](crate::Codec::plan).
///
/// Running a plan allocates nothing, except on the scalar back end. In a release build it uses at
/// most 80 KiB of stack. A code that needs more, such as 20+10, keeps one working area in the plan,
/// and a thread that finds it taken allocates another for the call.
///
/// ```
/// let codec = ring_codec::Codec::new(3, 2)?;
/// let shards = codec.split(b"only the second shard is wanted")?;
///
/// let plan = codec.plan(&[false, false, true, true, true], &[false, true, false, false, false])?;
/// let inputs: Vec<_> = plan.reads().iter().map(|&j| &shards[j]).collect();
/// let mut second = vec![0; shards[0].len()];
/// plan.rebuild(&inputs, &mut [&mut second])?;
/// assert_eq!(second, shards[1]);
/// # Ok::<(), ring_codec::Error>(())
/// ```
#[derive(Debug)]
pub struct Plan {
    /// Those that it reads, and then those that it writes.
    shards: Vec<usize>,
    read_count: usize,
    pub(crate) read: ShardSet,
    written: ShardSet,
    pub(crate) program: Program,
    pub(crate) code: Parameters,
    engine: Engine,
}

/// It plans again, so that each clone has its own working area.
impl Clone for Plan {
    fn clone(&self) -> Self {
        Self::new(&self.code, self.engine, self.read, self.written, &SpareScratch::default())
            .expect("it was planned before")
    }
}

impl Plan {
    pub(crate) fn new(
        code: &Parameters,
        engine: Engine,
        read: ShardSet,
        written: ShardSet,
        spare: &SpareScratch,
    ) -> Result<Self, Error> {
        let mut shards = Vec::with_capacity(code.total_shards());
        read.append_to(&mut shards);
        let read_count = shards.len();
        written.append_to(&mut shards);
        let (reads, writes) = shards.split_at(read_count);
        let program = planner::rebuild(code, engine.backend, (read, reads, writes), Some(spare))?;
        Ok(Self { shards, read_count, read, written, program, code: *code, engine })
    }

    /// One whose program names no shards.
    pub(crate) fn of_program(code: &Parameters, engine: Engine, program: Program) -> Self {
        let (shards, read, written) = Default::default();
        Self { shards, read_count: 0, read, written, program, code: *code, engine }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.shards.capacity() * size_of::<usize>() + self.program.heap_bytes()
    }

    /// The shards that the plan reads, in ascending order.
    #[inline]
    pub fn reads(&self) -> &[usize] {
        &self.shards[..self.read_count]
    }

    /// The shards that the plan rebuilds, in ascending order.
    #[inline]
    pub fn writes(&self) -> &[usize] {
        &self.shards[self.read_count..]
    }

    /// The steps of the plan, and the kernels that run each.
    pub fn describe(&self) -> Description {
        // A plan is smaller and quicker to make without its steps, so they are found again.
        let shards = (self.read, self.reads(), self.writes());
        let program = planner::rebuild(&self.code, self.engine.backend, shards, None);
        program.expect("it was planned before").describe()
    }

    /// Overwrites `outputs`, the shards of [`writes`](Self::writes), from `inputs`, the shards of
    /// [`reads`](Self::reads).
    #[inline]
    pub fn rebuild(
        &self,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        check::count(self.read_count, inputs.len())?;
        check::count(self.writes().len(), outputs.len())?;
        let len = inputs.first().map_or(0, |shard| shard.as_ref().len());
        if self.try_rebuild(
            inputs.iter().map(AsRef::as_ref),
            outputs.iter_mut().map(AsMut::as_mut),
            len,
        ) {
            return Ok(());
        }
        self.rebuild_slowly(inputs, outputs)
    }

    /// Does the usual call of that on shards of `len` bytes, and returns false for any other.
    #[doc(hidden)]
    #[inline(always)]
    pub fn try_rebuild<'a>(
        &self,
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: impl Iterator<Item = &'a mut [u8]>,
        len: usize,
    ) -> bool {
        self.engine.try_run(&self.program, inputs, outputs, len)
    }

    /// For a parallel codec, or to find what is wrong.
    #[inline(never)]
    fn rebuild_slowly(
        &self,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let buffers = inputs.iter().map(|shard| Buffer::Input(shard.as_ref()));
        let buffers = buffers.chain(outputs.iter_mut().map(|shard| Buffer::Output(shard.as_mut())));
        // The kernels check lengths anyway, so the culprit is sought only after they object.
        self.engine.run(&self.program, buffers).or_else(|error| {
            let lengths = inputs.iter().map(|shard| shard.as_ref().len());
            let lengths = lengths.chain(outputs.iter_mut().map(|shard| shard.as_mut().len()));
            check::same_length(self.shards.iter().copied().zip(lengths))?;
            Err(error)
        })
    }

    /// The same on all k + r `shards`. Those that it neither reads nor writes may be empty.
    pub fn reconstruct(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        check::count(self.code.total_shards(), shards.len())?;
        self.run_on(shards, AsMut::as_mut)
    }

    #[inline]
    pub(crate) fn run_on<T>(
        &self,
        shards: &mut [T],
        bytes: impl Fn(&mut T) -> &mut [u8],
    ) -> Result<(), Error> {
        let buffers =
            shards.iter_mut().enumerate().filter_map(|(j, shard)| match self.read.has(j) {
                true => Some(Buffer::Input(bytes(shard))),
                false => self.written.has(j).then(|| Buffer::Output(bytes(shard))),
            });
        self.engine.run(&self.program, buffers).or_else(|error| {
            check::same_length(self.shards.iter().map(|&j| (j, bytes(&mut shards[j]).len())))?;
            Err(error)
        })
    }
}
