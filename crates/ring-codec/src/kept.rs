//! The plans that a codec and its clones keep, so that a plain call seldom has to plan.

use ring_simd::SpareScratch;

use crate::plan::{Engine, Plan};
use crate::shard_set::ShardSet;
use crate::shelf::Shelf;
use crate::{Error, Parameters, check, planner};

/// It holds every loss pattern of 10+4.
pub(crate) const DEFAULT_PLAN_BYTES: usize = 4 << 20;

#[derive(PartialEq)]
enum Request {
    Rebuild { present: ShardSet, writes: ShardSet },
    Change { index: usize, has_old: bool },
}

impl Request {
    #[inline(always)]
    fn hash(&self) -> u32 {
        const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;
        let fold = |ShardSet([a, b, c, d]): ShardSet| {
            a ^ b.rotate_left(13) ^ c.rotate_left(27) ^ d.rotate_left(43)
        };
        let bits = match *self {
            Self::Rebuild { present, writes } => fold(present).wrapping_mul(MIXER) ^ fold(writes),
            Self::Change { index, has_old } => 2 * index as u64 + u64::from(has_old),
        };
        ((bits ^ bits >> 32).wrapping_mul(MIXER) >> 32) as u32
    }
}

#[derive(Debug)]
pub(crate) struct Kept {
    code: Parameters,
    engine: Engine,
    shelf: Shelf<Request, Plan>,
    spare: SpareScratch,
}

impl Kept {
    pub(crate) fn new(code: Parameters, engine: Engine, budget: usize) -> Self {
        Self { code, engine, shelf: Shelf::new(budget), spare: SpareScratch::default() }
    }

    pub(crate) fn budget(&self) -> usize {
        self.shelf.budget()
    }

    /// Runs `work` on the plan that rebuilds the `wanted` shards which are not `present`.
    #[inline(always)]
    pub(crate) fn rebuild<T>(
        &self,
        present: ShardSet,
        wanted: ShardSet,
        work: impl FnOnce(&Plan) -> T,
    ) -> Result<T, Error> {
        self.with(Request::Rebuild { present, writes: wanted.without(present) }, work)
    }

    /// Runs `work` on the plan of [`planner::update`].
    #[inline(always)]
    pub(crate) fn change<T>(
        &self,
        index: usize,
        has_old: bool,
        work: impl FnOnce(&Plan) -> T,
    ) -> Result<T, Error> {
        self.with(Request::Change { index, has_old }, work)
    }

    #[inline(always)]
    fn with<T>(&self, request: Request, work: impl FnOnce(&Plan) -> T) -> Result<T, Error> {
        let (hash, mut new) = (request.hash(), None);
        let found = self.shelf.find(&request, hash);
        let result = work(match &found {
            Some(plan) => plan,
            None => new.insert(self.plan(&request)?),
        });
        if let Some(plan) = new {
            self.keep(request, plan);
        }
        Ok(result)
    }

    #[inline(never)]
    fn plan(&self, request: &Request) -> Result<Plan, Error> {
        let (code, engine, spare) = (&self.code, self.engine, &self.spare);
        match *request {
            Request::Rebuild { present, writes } => {
                check::recoverable(code, present)?;
                Plan::new(
                    code,
                    engine,
                    planner::fastest_reads(code, present, writes),
                    writes,
                    spare,
                )
            }
            Request::Change { index, has_old } => Ok(Plan::of_program(
                code,
                engine,
                planner::update(code, engine.backend, index, has_old, Some(spare))?,
            )),
        }
    }

    #[inline(never)]
    fn keep(&self, request: Request, plan: Plan) {
        let (hash, bytes) = (request.hash(), plan.heap_bytes());
        self.shelf.offer(request, hash, plan, bytes);
    }
}
