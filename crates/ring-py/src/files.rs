//! The checksummed shard files of the `ringcodec` tool.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use pyo3::exceptions::PyPermissionError;
use pyo3::prelude::*;
use ring_file::files::{self, Input, Overwrite, ShardFile};
use ring_file::{Error, Format, Options, Parameters, Set, Shown};

use crate::codec::Codec;
use crate::errors::{raised, raised_by_files};

#[derive(FromPyObject)]
pub(crate) enum Paths {
    #[pyo3(annotation = "a path")]
    One(PathBuf),
    #[pyo3(annotation = "a sequence of paths")]
    Many(Vec<PathBuf>),
}

impl Paths {
    fn all(&self) -> &[PathBuf] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Many(paths) => paths,
        }
    }
}

/// What `verify_file` found.
#[pyclass(frozen, get_all, module = "ringcodec")]
#[derive(Debug)]
pub(crate) struct Report {
    /// Whether every shard is there, exactly as it was written.
    is_intact: bool,
    /// Whether the whole file can be restored.
    is_recoverable: bool,
    /// How many more shards the worst stripe can lose.
    margin: i32,
    /// The indices of the shards that were not found.
    missing: Vec<usize>,
    /// The shards that have changed.
    damaged: Vec<PathBuf>,
    /// The start and end of each run of the file's bytes that cannot be restored.
    lost: Vec<(u64, u64)>,
}

#[pymethods]
impl Report {
    fn __repr__(&self) -> String {
        format!("<{self:?}>")
    }
}

/// Encodes a file as shards NAME.000.ring onwards, dealt out to the directories, and returns their paths.
#[pyfunction]
#[pyo3(signature = (path, directories, *, codec=None, name=None, overwrite=false, threads=None))]
pub(crate) fn encode_file(
    py: Python<'_>,
    path: PathBuf,
    directories: Paths,
    codec: Option<&Codec>,
    name: Option<OsString>,
    overwrite: bool,
    threads: Option<NonZeroUsize>,
) -> PyResult<Vec<PathBuf>> {
    let usual = Parameters::with_format(10, 4, Format::V2).map_err(raised)?;
    let (code, mut options) = (codec.map_or(usual, |it| it.0.parameters()), options(threads));
    options.backend = codec.map(|codec| codec.0.backend());
    let name = name.as_deref().or(path.file_name()).unwrap_or_default();
    let encode = || {
        let input = Input::open(&path)?;
        files::encode_input(input, code, name, directories.all(), policy(overwrite), &options)
    };
    Ok(py.detach(encode).map_err(raised_by_files)?.paths)
}

/// Reads all the shards at these files or directories, and reports their state.
#[pyfunction]
#[pyo3(signature = (shards, *, set_id=None, threads=None))]
pub(crate) fn verify_file(
    py: Python<'_>,
    shards: Paths,
    set_id: Option<&str>,
    threads: Option<NonZeroUsize>,
) -> PyResult<Report> {
    let report = with_set(py, &shards, set_id, |set| {
        let report = set.verify(&options(threads))?;
        if !report.is_intact() {
            set.confirm_unchanged()?;
        }
        Ok(report)
    })?;
    let damaged = report.shards.iter().filter(|shard| !shard.is_intact());
    Ok(Report {
        is_intact: report.is_intact(),
        is_recoverable: report.lost.is_empty(),
        margin: report.margin,
        damaged: damaged.map(|shard| shard.path.clone()).collect(),
        lost: report.lost.iter().map(|loss| (loss.bytes.start, loss.bytes.end)).collect(),
        missing: report.missing,
    })
}

/// Restores every damaged or missing shard, and returns the paths that it wrote.
#[pyfunction]
#[pyo3(signature = (shards, *, directories=None, set_id=None, threads=None))]
pub(crate) fn repair_file(
    py: Python<'_>,
    shards: Paths,
    directories: Option<Paths>,
    set_id: Option<&str>,
    threads: Option<NonZeroUsize>,
) -> PyResult<Vec<PathBuf>> {
    let given: Vec<PathBuf> = shards.all().iter().filter(|path| path.is_dir()).cloned().collect();
    let directories = directories.as_ref().map_or(&given[..], Paths::all);
    let repair = with_set(py, &shards, set_id, |set| {
        files::repair(set, directories, Overwrite::Never, &options(threads))
    })?;
    Ok(repair.written.into_iter().map(|(_, path)| path).collect())
}

/// Restores the file as `output`, and returns the indices of the shards that it found missing or damaged.
#[pyfunction]
#[pyo3(signature = (shards, output, *, set_id=None, overwrite=false, threads=None))]
pub(crate) fn decode_file(
    py: Python<'_>,
    shards: Paths,
    output: PathBuf,
    set_id: Option<&str>,
    overwrite: bool,
    threads: Option<NonZeroUsize>,
) -> PyResult<Vec<usize>> {
    with_set(py, &shards, set_id, |set| {
        files::decode(set, &output, policy(overwrite), &options(threads))
    })
}

/// Runs `work` without the GIL. Data is reported as lost only if nothing else explains that.
fn with_set<T: Send>(
    py: Python<'_>,
    shards: &Paths,
    set_id: Option<&str>,
    work: impl FnOnce(&Set<ShardFile>) -> Result<T, Error> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let set = files::scan(shards.all()).complete().and_then(|survey| survey.choose(set_id));
        let set = set.map_err(raised_by_files)?;
        let result = work(&set);
        if let Err(Error::Unrecoverable { .. }) = result {
            set.confirm_unchanged().map_err(raised_by_files)?;
            if let Some(file) = set.ignored().iter().find(|file| files::is_denied(&file.path)) {
                let path = Shown(&file.path);
                return Err(PyPermissionError::new_err(format!(
                    "too few shards, and {path} may not be read"
                )));
            }
        }
        result.map_err(raised_by_files)
    })
}

fn options(threads: Option<NonZeroUsize>) -> Options<'static> {
    threads.into_iter().fold(Options::default(), Options::with_threads)
}

fn policy(overwrite: bool) -> Overwrite {
    if overwrite { Overwrite::Allowed } else { Overwrite::Never }
}
