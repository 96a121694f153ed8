use alloc::{vec, vec::Vec};

use ring_simd::{Buffer, Description, Program};

use crate::codec::Engine;
use crate::{Error, Parameters, check, planner};

/// The work for one loss pattern, prepared by [`Codec::plan`](crate::Codec::plan).
///
/// Running a plan allocates nothing, except on the scalar back end. In a release build it uses at
/// most 80 KiB of stack. A code that needs more, such as 20+20, keeps one working area in the plan,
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
    roles: Vec<Role>,
    reads: Vec<usize>,
    writes: Vec<usize>,
    program: Program,
    code: Parameters,
    engine: Engine,
}

/// It plans again, so that each clone has its own working area.
impl Clone for Plan {
    fn clone(&self) -> Self {
        let (reads, writes) = (self.reads.clone(), self.writes.clone());
        Self::new(&self.code, self.engine, reads, writes, None).expect("it was planned before")
    }
}

#[derive(Clone, Copy, Debug)]
enum Role {
    Read,
    Written,
    Unused,
}

impl Plan {
    pub(crate) fn new(
        code: &Parameters,
        engine: Engine,
        reads: Vec<usize>,
        writes: Vec<usize>,
        len: Option<usize>,
    ) -> Result<Self, Error> {
        let program = planner::rebuild(code, engine.backend, &reads, &writes, len)?;
        let mut roles = vec![Role::Unused; code.total_shards()];
        reads.iter().for_each(|&j| roles[j] = Role::Read);
        writes.iter().for_each(|&j| roles[j] = Role::Written);
        Ok(Self { roles, reads, writes, program, code: *code, engine })
    }

    /// The shards that the plan reads, in ascending order.
    pub fn reads(&self) -> &[usize] {
        &self.reads
    }

    /// The shards that the plan rebuilds, in ascending order.
    pub fn writes(&self) -> &[usize] {
        &self.writes
    }

    /// The steps of the plan, and the kernels that run each.
    pub fn describe(&self) -> Description {
        self.program.describe()
    }

    /// Overwrites `outputs`, the shards of [`writes`](Self::writes), from `inputs`, the shards of
    /// [`reads`](Self::reads).
    pub fn rebuild(
        &self,
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        check::count(self.reads.len(), inputs.len())?;
        check::count(self.writes.len(), outputs.len())?;
        let buffers = inputs.iter().map(|shard| Buffer::Input(shard.as_ref()));
        let buffers = buffers.chain(outputs.iter_mut().map(|shard| Buffer::Output(shard.as_mut())));
        // The kernels check lengths anyway, so the culprit is sought only after they object.
        self.engine.run(&self.program, buffers).or_else(|error| {
            let lengths = inputs.iter().map(|shard| shard.as_ref().len());
            let lengths = lengths.chain(outputs.iter_mut().map(|shard| shard.as_mut().len()));
            check::same_length(self.reads.iter().chain(&self.writes).copied().zip(lengths))?;
            Err(error)
        })
    }

    /// The same on all k + r `shards`. Those that it neither reads nor writes may be empty.
    pub fn reconstruct(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        check::count(self.roles.len(), shards.len())?;
        let buffers = shards.iter_mut().zip(&self.roles).filter_map(|(shard, role)| match role {
            Role::Read => Some(Buffer::Input(shard.as_mut())),
            Role::Written => Some(Buffer::Output(shard.as_mut())),
            Role::Unused => None,
        });
        self.engine.run(&self.program, buffers).or_else(|error| {
            let used = self.reads.iter().chain(&self.writes);
            check::same_length(used.map(|&j| (j, shards[j].as_mut().len())))?;
            Err(error)
        })
    }
}
