//! Borrows the memory of Python objects as slices, without copying it.

use std::ops::Range;
use std::{fmt, ptr, slice};

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::errors::{Error, holds_objects, raised};

pub(crate) type Object<'a, 'py> = &'a Bound<'py, PyAny>;

/// The bytes of one argument, for `read`.
pub(crate) fn with_bytes<T>(
    name: &'static str,
    object: Object<'_, '_>,
    read: impl FnOnce(&[u8]) -> T,
) -> PyResult<T> {
    let mut one = Shards::default();
    one.push(name, object)?;
    Ok(read(one.slices([0], [])?.0[0]))
}

/// An argument, or an item of one.
#[derive(Clone, Copy)]
struct Name(&'static str, Option<usize>);

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)?;
        self.1.map_or(Ok(()), |index| write!(f, "[{index}]"))
    }
}

struct Shard {
    name: Name,
    /// `None` for a shard that was given as `None`.
    addresses: Option<Range<usize>>,
    is_writable: bool,
}

/// The shards of one call, in order. Their objects cannot move or shrink while this lives.
#[derive(Default)]
pub(crate) struct Shards {
    shards: Vec<Shard>,
    buffers: Vec<PyUntypedBuffer>,
}

/// The slices that a call reads, and those that it writes.
pub(crate) type Slices<'a> = (Vec<&'a [u8]>, Vec<&'a mut [u8]>);

fn buffer(object: &Bound<'_, PyAny>) -> PyResult<PyUntypedBuffer> {
    // Some exporters, such as ctypes, leave out strides, which a memoryview fills in.
    PyUntypedBuffer::get(object)
        .or_else(|_| PyUntypedBuffer::get(PyMemoryView::from(object)?.as_any()))
}

/// A copy as `bytes`. `PyBytes::new` would panic where this raises `MemoryError`.
pub(crate) fn bytes<'py>(py: Python<'py>, from: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    // SAFETY: the slice is valid, and the call returns a new `bytes` or null with an exception set.
    unsafe {
        let new = pyo3::ffi::PyBytes_FromStringAndSize(from.as_ptr().cast(), from.len() as _);
        Ok(Bound::from_owned_ptr_or_err(py, new)?.cast_into_unchecked())
    }
}

impl Shards {
    /// Adds one argument.
    pub(crate) fn push(&mut self, name: &'static str, object: &Bound<'_, PyAny>) -> PyResult<()> {
        self.push_named(Name(name, None), object)
    }

    /// Adds the items of an argument, of which there must be `count`. They may be `None`.
    pub(crate) fn extend(
        &mut self,
        name: &'static str,
        items: &Bound<'_, PyAny>,
        count: usize,
    ) -> PyResult<()> {
        // One array with a row for each shard takes one request in place of many.
        let is_array = !items.is_instance_of::<pyo3::types::PyList>();
        let is_table = |all: &PyUntypedBuffer| {
            all.dimensions() > 1 && all.shape()[0] == count && all.is_c_contiguous()
        };
        if let Some(all) =
            is_array.then(|| PyUntypedBuffer::get(items).ok()).flatten().filter(is_table)
        {
            return self.keep(name, all, (0..count).map(|row| Name(name, Some(row))));
        }
        let mut actual = 0;
        // An endless iterator must not take all the memory.
        for item in items.try_iter()?.take(1000) {
            match (Name(name, Some(actual)), item?) {
                (name, item) if item.is_none() => {
                    self.shards.push(Shard { name, addresses: None, is_writable: false })
                }
                (name, item) => self.push_named(name, &item)?,
            }
            actual += 1;
        }
        let miscounted = ring_codec::Error::ShardCount { expected: count, actual };
        if actual == count { Ok(()) } else { Err(Error::new_err(format!("{name}: {miscounted}"))) }
    }

    fn push_named(&mut self, name: Name, object: &Bound<'_, PyAny>) -> PyResult<()> {
        let buffer = buffer(object)
            .map_err(|cause| PyTypeError::new_err(format!("{name} is not a buffer: {cause}")))?;
        if !buffer.is_c_contiguous() {
            return Err(Error::new_err(format!("{name} is not contiguous in memory")));
        }
        self.keep(name, buffer, [name].into_iter())
    }

    /// Cuts a buffer into a shard for each name.
    fn keep(
        &mut self,
        whole: impl fmt::Display,
        buffer: PyUntypedBuffer,
        names: impl ExactSizeIterator<Item = Name>,
    ) -> PyResult<()> {
        let (start, len) = (buffer.buf_ptr().expose_provenance(), buffer.len_bytes() / names.len());
        // The names of a record's fields stand between colons.
        let mut codes = buffer.format().to_bytes().split(|&byte| byte == b':').step_by(2);
        if codes.any(|codes| codes.contains(&b'O')) {
            return Err(holds_objects(format!(
                "{whole} holds objects, whose addresses are not their data"
            )));
        }
        let is_writable = !buffer.readonly();
        let shard = |(n, name)| Shard {
            name,
            addresses: Some(start + n * len..start + (n + 1) * len),
            is_writable,
        };
        self.shards.extend(names.enumerate().map(shard));
        self.buffers.push(buffer);
        Ok(())
    }

    /// For each shard, whether it is not `None`.
    pub(crate) fn given(&self) -> Vec<bool> {
        self.shards.iter().map(|shard| shard.addresses.is_some()).collect()
    }

    /// Fails unless all shards but those that are `None` have one length.
    pub(crate) fn check_lengths(&self) -> PyResult<()> {
        let mut lengths = self
            .shards
            .iter()
            .enumerate()
            .filter_map(|(n, shard)| Some((n, shard.addresses.as_ref()?.len())));
        let expected = lengths.next().map_or(0, |first| first.1);
        let unlike = lengths.find(|other| other.1 != expected);
        unlike.map_or(Ok(()), |(index, actual)| {
            Err(raised(ring_codec::Error::ShardLength { index, expected, actual }))
        })
    }

    /// The shards with these numbers. Those to be written must be writable, and overlap no other shard.
    pub(crate) fn slices(
        &mut self,
        reads: impl IntoIterator<Item = usize>,
        writes: impl IntoIterator<Item = usize>,
    ) -> PyResult<Slices<'_>> {
        let place = |n: usize| {
            let Shard { name, addresses, .. } = &self.shards[n];
            let addresses = addresses
                .as_ref()
                .ok_or_else(|| PyTypeError::new_err(format!("{name} is None")))?;
            let start = if addresses.is_empty() {
                ptr::dangling_mut()
            } else {
                ptr::with_exposed_provenance_mut(addresses.start)
            };
            PyResult::Ok((start, addresses.len()))
        };
        let (mut inputs, mut outputs) =
            (Vec::with_capacity(self.shards.len()), Vec::with_capacity(self.shards.len()));
        for n in writes {
            let (start, len) = place(n)?;
            self.check_output(n)?;
            // SAFETY: its buffer is held, it is writable, and no other shard shares its bytes.
            outputs.push(unsafe { slice::from_raw_parts_mut(start, len) });
        }
        for n in reads {
            let (start, len) = place(n)?;
            // SAFETY: its buffer is held, and no shard is both read and written.
            inputs.push(unsafe { slice::from_raw_parts(start, len) });
        }
        Ok((inputs, outputs))
    }

    fn check_output(&self, n: usize) -> PyResult<()> {
        let Shard { name, addresses, is_writable } = &self.shards[n];
        let overlaps = |(m, other): &(usize, &Shard)| {
            let both = addresses.as_ref().zip(other.addresses.as_ref());
            *m != n && both.is_some_and(|(a, b)| a.start.max(b.start) < a.end.min(b.end))
        };
        match self.shards.iter().enumerate().find(overlaps) {
            _ if !is_writable => {
                Err(Error::new_err(format!("{name} must be written, but it is read-only")))
            }
            Some((_, other)) => Err(Error::new_err(format!(
                "{name} must be written, but it overlaps {}",
                other.name
            ))),
            None => Ok(()),
        }
    }
}
