//! Changing parity without reading the other data shards.

use alloc::sync::Arc;

use ring_simd::{Buffer, Program};

use crate::memory::placed;
use crate::plan::{Engine, Plan};
use crate::window::Cuts;
use crate::{Codec, Error, Parameters, check, planner};

impl Codec {
    /// Adjusts the r `parity` shards for data shard `index` changing from `old` to `new`.
    ///
    /// ```
    /// let codec = ring_codec::Codec::new(2, 2)?;
    /// let (mut parity, mut fresh) = ([[0; 5]; 2], [[0; 5]; 2]);
    /// codec.encode(&[b"hello", b"world"], &mut parity)?;
    /// codec.update(1, b"world", b"there", &mut parity)?;
    ///
    /// codec.encode(&[b"hello", b"there"], &mut fresh)?;
    /// assert_eq!(parity, fresh);
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn update(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.change(index, None, &[old, new], parity)
    }

    /// Adjusts the whole `parity` shards for the bytes of data shard `index` from `offset` on
    /// changing from `old` to `new`.
    ///
    /// The range must start at a multiple of [`block_bytes`](Self::block_bytes), and end at one or
    /// at the shard's end. For any other range, or if you do not hold the whole parity, use
    /// [`update_bytes`](Self::update_bytes).
    pub fn update_range(
        &self,
        index: usize,
        offset: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.change(index, Some(offset), &[old, new], parity)
    }

    /// Adjusts the parity for any bytes of data shard `index`, from `offset` on, changing from `old` to
    /// `new`. Of each parity shard, `windows` holds just the [`range_to_read`](Self::range_to_read)
    /// for those bytes.
    ///
    /// It allocates up to four blocks if the bytes start or end inside a block.
    ///
    /// ```
    /// let codec = ring_codec::Codec::new(2, 1)?;
    /// let (mut data, mut parity) = ([[1; 1000], [2; 1000]], [[0; 1000]]);
    /// codec.encode(&data, &mut parity)?;
    ///
    /// let window = codec.range_to_read(700..703, 1000)?;
    /// codec.update_bytes(1, &[2; 3], b"new", &mut [&mut parity[0][window]], 700, 1000)?;
    /// data[1][700..703].copy_from_slice(b"new");
    /// assert!(codec.verify(&[data[0], data[1], parity[0]])?);
    /// # Ok::<(), ring_codec::Error>(())
    /// ```
    pub fn update_bytes(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        windows: &mut [impl AsMut<[u8]>],
        offset: usize,
        shard_len: usize,
    ) -> Result<(), Error> {
        let change = Change::new(self, index)?;
        self.kept.change(index, true, |plan| {
            change.apply_to_windows(&plan.program, [old, new], windows, offset, shard_len)
        })?
    }

    /// Adds data shard `index` into the r `parity` shards. Starting from zeroed parity and adding
    /// each data shard once, in any order, equals [`encode`](Self::encode).
    pub fn add_shard(
        &self,
        index: usize,
        data: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.change(index, None, &[data], parity)
    }

    /// Prepares to change data shard `index` any number of times.
    pub fn plan_update(&self, index: usize) -> Result<UpdatePlan, Error> {
        let (change, code) = (Change::new(self, index)?, &self.code);
        let program = |has_old| {
            planner::update(code, self.engine.backend, index, has_old, None).map(Arc::new)
        };
        Ok(UpdatePlan { change, replace: program(true)?, add: program(false)? })
    }

    /// Runs `work` on the kept plan from any old bytes of a data shard, and then its new ones, to the parity.
    #[doc(hidden)]
    #[inline(always)]
    pub fn with_change<T>(
        &self,
        index: usize,
        has_old: bool,
        work: impl FnOnce(&Plan) -> T,
    ) -> Result<T, Error> {
        Change::new(self, index)?;
        self.kept.change(index, has_old, work)
    }

    #[inline(always)]
    fn change(
        &self,
        index: usize,
        offset: Option<usize>,
        versions: &[&[u8]],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let change = Change::new(self, index)?;
        self.kept.change(index, versions.len() == 2, |plan| {
            change.apply(&plan.program, offset, versions, parity)
        })?
    }
}

/// The work for changing one data shard, prepared by [`Codec::plan_update`]. Running it allocates
/// nothing, within the limits stated on [`Plan`].
#[derive(Clone, Debug)]
pub struct UpdatePlan {
    change: Change,
    replace: Arc<Program>,
    add: Arc<Program>,
}

impl UpdatePlan {
    /// As [`Codec::update`].
    pub fn update(
        &self,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.change.apply(&self.replace, None, &[old, new], parity)
    }

    /// As [`Codec::update_range`].
    pub fn update_range(
        &self,
        offset: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.change.apply(&self.replace, Some(offset), &[old, new], parity)
    }

    /// As [`Codec::update_bytes`], which may allocate.
    pub fn update_bytes(
        &self,
        old: &[u8],
        new: &[u8],
        windows: &mut [impl AsMut<[u8]>],
        offset: usize,
        shard_len: usize,
    ) -> Result<(), Error> {
        self.change.apply_to_windows(&self.replace, [old, new], windows, offset, shard_len)
    }

    /// As [`Codec::add_shard`].
    pub fn add_shard(&self, data: &[u8], parity: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        self.change.apply(&self.add, None, &[data], parity)
    }
}

/// Adds to the parity what a data shard's new bytes give, less what any old ones gave. Its calls take
/// the `versions` of the shard, oldest first.
#[derive(Clone, Copy, Debug)]
struct Change {
    code: Parameters,
    engine: Engine,
    index: usize,
}

impl Change {
    #[inline(always)]
    fn new(&Codec { code, engine, .. }: &Codec, index: usize) -> Result<Self, Error> {
        let count = code.data_shards();
        if index < count {
            Ok(Self { code, engine, index })
        } else {
            Err(Error::ShardIndex { index, count })
        }
    }

    #[inline(always)]
    fn apply(
        &self,
        program: &Program,
        offset: Option<usize>,
        versions: &[&[u8]],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let is_whole = offset.is_none_or(|offset| offset == 0);
        let (inputs, outputs) = (versions.iter().copied(), parity.iter_mut().map(AsMut::as_mut));
        if is_whole
            && self.engine.try_run(program, inputs, outputs, versions[versions.len() - 1].len())
        {
            return Ok(());
        }
        self.apply_to_range(program, offset, versions, parity)
    }

    #[inline(never)]
    fn apply_to_range(
        &self,
        program: &Program,
        offset: Option<usize>,
        versions: &[&[u8]],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let Self { code, index, .. } = *self;
        let (count, block, len) =
            (code.data_shards(), code.layout().block_bytes(), versions[versions.len() - 1].len());
        check::count(code.parity_shards(), parity.len())?;
        let inputs = versions.iter().copied();
        check::same_length(inputs.clone().map(|bytes| (index, bytes.len())))?;
        let lengths = (count..).zip(parity.iter_mut().map(|shard| shard.as_mut().len()));
        let shard_len =
            check::same_length(lengths.chain(offset.is_none().then_some((index, len))))?;

        let offset = offset.unwrap_or(0);
        let end = offset.saturating_add(len);
        let ends_well = end == shard_len || (end < shard_len && end.is_multiple_of(block));
        if !offset.is_multiple_of(block) || !ends_well {
            return Err(Error::Range { offset, len, block, shard_len });
        }
        let ranges =
            parity.iter_mut().map(|shard| shard.as_mut().get_mut(offset..end).unwrap_or_default());
        self.engine.run(program, inputs.map(Buffer::Input).chain(ranges.map(Buffer::Output)))
    }

    fn apply_to_windows(
        &self,
        program: &Program,
        versions: [&[u8]; 2],
        windows: &mut [impl AsMut<[u8]>],
        offset: usize,
        shard_len: usize,
    ) -> Result<(), Error> {
        let Self { code, index, engine } = *self;
        check::count(code.parity_shards(), windows.len())?;
        let len = check::same_length(versions.map(|bytes| (index, bytes.len())))?;
        let lengths = windows.iter_mut().map(|window| window.as_mut().len());
        let window_len = check::same_length((code.data_shards()..).zip(lengths))?;
        let cuts = Cuts::new(code.layout(), shard_len);
        let (needed, end) = (cuts.around(offset, len)?, offset + len);
        if window_len != needed.len() {
            return Err(Error::Window { given: offset..offset.saturating_add(window_len), needed });
        }

        // The code is linear, so zeros can stand for the bytes that stay. Only the ends need them.
        let inner_start = cuts.at_or_after(offset).min(needed.end);
        let inner_end = cuts.at_or_before(end).max(inner_start);
        let piece = |from: usize, to: usize| {
            let changed = from.clamp(offset, end) - offset..to.clamp(offset, end) - offset;
            let at = offset.saturating_sub(from).min(to - from);
            let [old, new] = versions.map(|bytes| placed(&bytes[changed.clone()], at, to - from));
            Ok::<_, Error>((from - needed.start..to - needed.start, [old?, new?]))
        };
        let pieces = [
            piece(needed.start, inner_start)?,
            piece(inner_start, inner_end)?,
            piece(inner_end, needed.end)?,
        ];
        pieces.iter().filter(|(range, _)| !range.is_empty()).try_for_each(|(range, versions)| {
            let inputs = versions.iter().map(|bytes| Buffer::Input(bytes));
            let outputs = windows
                .iter_mut()
                .map(|window| window.as_mut().get_mut(range.clone()).unwrap_or_default());
            engine.run(program, inputs.chain(outputs.map(Buffer::Output)))
        })
    }
}
