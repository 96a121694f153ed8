//! The `Codec` class. Each method borrows its shards, and codes them with the GIL released.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use ring_codec::{Backend, Builder, Format, Lane, Parameters, Plan};

use crate::buffers::{Object, Shards, bytes, with_bytes};
use crate::errors::{Error, raised};

/// The offset of some buffers in their shards and the length of those, or `None` for whole shards.
type Window = Option<(usize, usize)>;

/// A code of k data and r parity shards. Threads can share one.
#[pyclass(frozen, module = "ringcodec")]
pub(crate) struct Codec(pub(crate) ring_codec::Codec);

impl Codec {
    fn build(builder: Builder, backend: Option<&str>, plan_bytes: Option<usize>) -> PyResult<Self> {
        let builder =
            builder.backend(backend.map_or(Ok(Backend::best()), str::parse).map_err(raised)?);
        plan_bytes.into_iter().fold(builder, Builder::plan_bytes).build().map(Self).map_err(raised)
    }

    /// Format 1 goes without saying, so that every release can load such a pickle.
    fn later_format(&self) -> Option<usize> {
        Some(self.format()).filter(|&number| number > 1)
    }

    fn all(&self, shards: Object<'_, '_>) -> PyResult<Shards> {
        let mut all = Shards::default();
        all.extend("shards", shards, self.0.total_shards())?;
        all.check_lengths()?;
        Ok(all)
    }

    fn encode_in(
        &self,
        py: Python<'_>,
        data: Object<'_, '_>,
        parity: Option<Object<'_, '_>>,
        window: Window,
    ) -> PyResult<()> {
        let (k, n, mut all) = (self.0.data_shards(), self.0.total_shards(), Shards::default());
        all.extend("data", data, if parity.is_some() { k } else { n })?;
        parity.map_or(Ok(()), |parity| all.extend("parity", parity, n - k))?;
        let (data, mut parity) = all.slices(0..k, k..n)?;
        let encode = || match window {
            None => self.0.encode(&data, &mut parity),
            Some((offset, shard_len)) => self.0.encode_range(&data, &mut parity, offset, shard_len),
        };
        py.detach(encode).map_err(raised)
    }

    fn reconstruct_in(
        &self,
        py: Python<'_>,
        shards: Object<'_, '_>,
        present: Object<'_, '_>,
        window: Window,
    ) -> PyResult<()> {
        let mut all = self.all(shards)?;
        let present: Vec<bool> = present
            .try_iter()?
            .take(1000)
            .map(|flag| flag?.is_truthy())
            .collect::<PyResult<_>>()?;
        let given = all.given();
        if let Some(j) = present.iter().zip(&given).position(|(&is, &is_given)| is && !is_given) {
            return Err(Error::new_err(format!("shards[{j}] is None, but is marked as present")));
        }
        let rebuild = |plan: &Plan| {
            let (inputs, mut outputs) =
                all.slices(plan.reads().iter().copied(), plan.writes().iter().copied())?;
            let rebuild = || match window {
                None => plan.rebuild(&inputs, &mut outputs),
                Some((offset, shard_len)) => {
                    plan.rebuild_range(&inputs, &mut outputs, offset, shard_len)
                }
            };
            py.detach(rebuild).map_err(raised)
        };
        self.0.with_plan(&present, &given, rebuild).map_err(raised)?
    }

    fn update_in(
        &self,
        py: Python<'_>,
        index: usize,
        [old, new]: [Object<'_, '_>; 2],
        parity: Object<'_, '_>,
        window: Window,
    ) -> PyResult<()> {
        let (r, mut all) = (self.0.parity_shards(), Shards::default());
        all.push("old", old)?;
        all.push("new", new)?;
        all.extend("parity", parity, r)?;
        let (inputs, mut parity) = all.slices(0..2, 2..2 + r)?;
        let update = || match window {
            None => self.0.update(index, inputs[0], inputs[1], &mut parity),
            Some((offset, shard_len)) => {
                self.0.update_bytes(index, inputs[0], inputs[1], &mut parity, offset, shard_len)
            }
        };
        py.detach(update).map_err(raised)
    }
}

#[pymethods]
impl Codec {
    #[new]
    #[pyo3(signature = (data_shards, parity_shards, *, format=1, prime=None, lane_bits=8, packet_bytes=64, backend=None, plan_bytes=None, page_bytes=None))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        data_shards: usize,
        parity_shards: usize,
        format: usize,
        prime: Option<usize>,
        lane_bits: u32,
        packet_bytes: usize,
        backend: Option<&str>,
        plan_bytes: Option<usize>,
        page_bytes: Option<usize>,
    ) -> PyResult<Self> {
        let builder = ring_codec::Codec::builder(data_shards, parity_shards)
            .format(Format::from_number(format).map_err(raised)?)
            .lane(Lane::from_bits(lane_bits).map_err(raised)?)
            .packet_bytes(packet_bytes);
        let builder = page_bytes.into_iter().fold(builder, Builder::page_bytes);
        Self::build(prime.into_iter().fold(builder, Builder::prime), backend, plan_bytes)
    }

    /// The codec that the text of `parameters` stands for.
    #[staticmethod]
    #[pyo3(signature = (text, *, backend=None, plan_bytes=None))]
    fn from_parameters(
        text: &str,
        backend: Option<&str>,
        plan_bytes: Option<usize>,
    ) -> PyResult<Self> {
        Self::build(text.parse::<Parameters>().map_err(raised)?.into(), backend, plan_bytes)
    }

    /// Everything that decides the stored bytes, as a text to store beside the shards.
    #[getter]
    fn parameters(&self) -> String {
        self.0.parameters().to_string()
    }

    /// The number of data shards, k.
    #[getter]
    fn data_shards(&self) -> usize {
        self.0.data_shards()
    }

    /// The number of parity shards, r.
    #[getter]
    fn parity_shards(&self) -> usize {
        self.0.parity_shards()
    }

    /// The format, 1 or 2. Like the next three, it changes the stored bytes.
    #[getter]
    fn format(&self) -> usize {
        self.0.parameters().format().number()
    }

    /// The prime.
    #[getter]
    fn prime(&self) -> usize {
        self.0.parameters().layout().prime()
    }

    /// The width of the additions.
    #[getter]
    fn lane_bits(&self) -> u32 {
        self.0.parameters().layout().lane().bits()
    }

    /// The size of a row of a block.
    #[getter]
    fn packet_bytes(&self) -> usize {
        self.0.parameters().layout().packet_bytes()
    }

    /// The size of a block. Pieces of shards cut at its multiples can be coded separately.
    #[getter]
    fn block_bytes(&self) -> usize {
        self.0.block_bytes()
    }

    /// The kernels in use.
    #[getter]
    fn backend(&self) -> &'static str {
        self.0.backend().name()
    }

    /// The most memory in which it keeps the plans of recent calls.
    #[getter]
    fn plan_bytes(&self) -> usize {
        self.0.plan_bytes()
    }

    /// The least length from this one on that is coded at full speed.
    fn best_shard_bytes(&self, length: usize) -> usize {
        self.0.best_shard_bytes(length)
    }

    /// Cuts data into k shards, and adds r parity shards.
    fn split<'py>(
        &self,
        py: Python<'py>,
        data: Object<'_, '_>,
    ) -> PyResult<Vec<Bound<'py, PyBytes>>> {
        let shards =
            with_bytes("data", data, |data| py.detach(|| self.0.split(data)))?.map_err(raised)?;
        shards.into_iter().map(|shard| bytes(py, &shard)).collect()
    }

    /// The data that `split` cut into these k + r shards, with None for a lost one.
    fn join<'py>(&self, py: Python<'py>, shards: Object<'_, '_>) -> PyResult<Bound<'py, PyBytes>> {
        let mut all = self.all(shards)?;
        let given = all.given();
        let mut inputs = all.slices((0..given.len()).filter(|&j| given[j]), [])?.0.into_iter();
        let shards: Vec<_> = given.iter().map(|&is| is.then(|| inputs.next()).flatten()).collect();
        bytes(py, &py.detach(|| self.0.join(&shards)).map_err(raised)?)
    }

    /// Overwrites the r parity shards. Without `parity`, they are the last r of k + r in `data`.
    #[pyo3(signature = (data, parity=None))]
    fn encode(
        &self,
        py: Python<'_>,
        data: Object<'_, '_>,
        parity: Option<Object<'_, '_>>,
    ) -> PyResult<()> {
        self.encode_in(py, data, parity, None)
    }

    /// Overwrites each of the k + r shards that is not present, unless it is None.
    fn reconstruct(
        &self,
        py: Python<'_>,
        shards: Object<'_, '_>,
        present: Object<'_, '_>,
    ) -> PyResult<()> {
        self.reconstruct_in(py, shards, present, None)
    }

    /// Adjusts the r parity shards for a data shard that changes from old to new.
    fn update(
        &self,
        py: Python<'_>,
        index: usize,
        old: Object<'_, '_>,
        new: Object<'_, '_>,
        parity: Object<'_, '_>,
    ) -> PyResult<()> {
        self.update_in(py, index, [old, new], parity, None)
    }

    /// Whether the parity of these k + r shards matches their data.
    fn verify(&self, py: Python<'_>, shards: Object<'_, '_>) -> PyResult<bool> {
        let mut all = self.all(shards)?;
        let (shards, _) = all.slices(0..self.0.total_shards(), [])?;
        py.detach(|| self.0.verify(&shards)).map_err(raised)
    }

    /// Mends silent corruption, and returns the shard, start and end of each run of wrong blocks.
    fn correct(
        &self,
        py: Python<'_>,
        shards: Object<'_, '_>,
    ) -> PyResult<Vec<(usize, usize, usize)>> {
        let mut all = self.all(shards)?;
        let (_, mut shards) = all.slices([], 0..self.0.total_shards())?;
        let damage = py.detach(|| self.0.correct(&mut shards)).map_err(raised)?;
        Ok(damage.into_iter().map(|run| (run.shard, run.range.start, run.range.end)).collect())
    }

    /// The offset and length of the least window around these bytes of a shard. A window is a range that
    /// can be coded without the rest of the shards.
    fn range_to_read(
        &self,
        offset: usize,
        length: usize,
        shard_len: usize,
    ) -> PyResult<(usize, usize)> {
        let window = self
            .0
            .range_to_read(offset..offset.saturating_add(length), shard_len)
            .map_err(raised)?;
        Ok((window.start, window.len()))
    }

    /// As `encode`, on the windows at `offset` in shards of `shard_len` bytes.
    fn encode_range(
        &self,
        py: Python<'_>,
        data: Object<'_, '_>,
        parity: Object<'_, '_>,
        offset: usize,
        shard_len: usize,
    ) -> PyResult<()> {
        self.encode_in(py, data, Some(parity), Some((offset, shard_len)))
    }

    /// As `reconstruct`, on such windows.
    fn reconstruct_range(
        &self,
        py: Python<'_>,
        windows: Object<'_, '_>,
        present: Object<'_, '_>,
        offset: usize,
        shard_len: usize,
    ) -> PyResult<()> {
        self.reconstruct_in(py, windows, present, Some((offset, shard_len)))
    }

    /// As `verify`, on such windows.
    fn verify_range(
        &self,
        py: Python<'_>,
        windows: Object<'_, '_>,
        offset: usize,
        shard_len: usize,
    ) -> PyResult<bool> {
        let mut all = self.all(windows)?;
        let (windows, _) = all.slices(0..self.0.total_shards(), [])?;
        py.detach(|| self.0.verify_range(&windows, offset, shard_len)).map_err(raised)
    }

    /// Adjusts the parity's `range_to_read` for any bytes at `offset` in a data shard changing from old to new.
    fn update_bytes(
        &self,
        index: usize,
        old: Object<'_, '_>,
        new: Object<'_, '_>,
        windows: Object<'_, '_>,
        offset: usize,
        shard_len: usize,
    ) -> PyResult<()> {
        self.update_in(old.py(), index, [old, new], windows, Some((offset, shard_len)))
    }

    fn __repr__(&self) -> String {
        let format =
            self.later_format().map(|number| format!("format={number}, ")).unwrap_or_default();
        format!(
            "Codec({}, {}, {format}prime={}, lane_bits={}, packet_bytes={}, backend='{}')",
            self.data_shards(),
            self.parity_shards(),
            self.prime(),
            self.lane_bits(),
            self.packet_bytes(),
            self.backend()
        )
    }

    /// For pickle. The back end is left out, since another machine may lack it.
    fn __getnewargs_ex__(
        &self,
    ) -> ((usize, usize), std::collections::HashMap<&'static str, usize>) {
        let layout = [
            ("prime", self.prime()),
            ("lane_bits", self.lane_bits() as usize),
            ("packet_bytes", self.packet_bytes()),
        ];
        (
            (self.data_shards(), self.parity_shards()),
            layout
                .into_iter()
                .chain(self.later_format().map(|number| ("format", number)))
                .collect(),
        )
    }
}
