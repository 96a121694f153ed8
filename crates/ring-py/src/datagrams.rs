//! The `Sender` and `Receiver` classes. Their calls are brief, so they keep the GIL.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use ring_fec::{ReceiverOptions, SenderOptions};

use crate::buffers::{Object, bytes, with_bytes};
use crate::errors::raised_by_link;

type List<'py> = PyResult<Vec<Bound<'py, PyBytes>>>;

/// Copies of what a `call` hands to its callback.
fn listed<'py>(
    py: Python<'py>,
    call: impl FnOnce(&mut dyn FnMut(&[u8])) -> Result<(), ring_fec::Error>,
) -> List<'py> {
    let mut list = Vec::new();
    call(&mut |item| list.push(bytes(py, item))).map_err(raised_by_link)?;
    list.into_iter().collect()
}

/// Turns datagrams into packets, and follows every `data` of them with `parity` more.
#[pyclass(module = "ringcodec")]
pub(crate) struct Sender(ring_fec::Sender);

#[pymethods]
impl Sender {
    #[new]
    #[pyo3(signature = (data, parity, *, most=None, recent_groups=8, first_number=None))]
    fn new(
        data: usize,
        parity: usize,
        most: Option<(usize, usize)>,
        recent_groups: usize,
        first_number: Option<u64>,
    ) -> PyResult<Self> {
        let mut options = SenderOptions::default().with_recent_groups(recent_groups);
        (options.most, options.first_number) = (most, first_number);
        ring_fec::Sender::with_options(data, parity, options).map(Self).map_err(raised_by_link)
    }

    /// The datagram's packet, and then the parity if it completes a group.
    fn send<'py>(&mut self, py: Python<'py>, datagram: Object<'_, '_>) -> List<'py> {
        with_bytes("datagram", datagram, |datagram| listed(py, |emit| self.0.send(datagram, emit)))?
    }

    /// Ends a short group, and returns its parity.
    fn flush<'py>(&mut self, py: Python<'py>) -> List<'py> {
        listed(py, |emit| self.0.flush(emit))
    }

    /// Changes the code of the groups that have not begun, within `most`.
    fn set_code(&mut self, data: usize, parity: usize) -> PyResult<()> {
        self.0.set_code(data, parity).map_err(raised_by_link)
    }

    /// More parity packets for the recent group that has the datagram of this number.
    #[pyo3(signature = (number, count=1))]
    fn send_parity<'py>(&mut self, py: Python<'py>, number: u64, count: usize) -> List<'py> {
        listed(py, |emit| self.0.send_parity(number, count, emit))
    }

    /// The longest datagram whose packet and parity fit the MTU, if any does.
    fn max_datagram(&self, mtu: usize) -> Option<usize> {
        self.0.max_datagram(mtu)
    }

    /// The number that the next datagram gets.
    #[getter]
    fn next_number(&self) -> u64 {
        self.0.next_number()
    }

    /// How many datagrams are waiting for their parity.
    #[getter]
    fn waiting(&self) -> usize {
        self.0.waiting()
    }
}

/// Turns the packets of one sender back into datagrams.
#[pyclass(module = "ringcodec")]
pub(crate) struct Receiver(ring_fec::Receiver);

#[pymethods]
impl Receiver {
    #[new]
    #[pyo3(signature = (*, held_packets=1024))]
    fn new(held_packets: usize) -> PyResult<Self> {
        let options = ReceiverOptions::default().with_held_packets(held_packets);
        ring_fec::Receiver::with_options(options).map(Self).map_err(raised_by_link)
    }

    /// The packet's datagram and any that it lets be recovered, unless they were returned before.
    fn receive<'py>(&mut self, py: Python<'py>, packet: Object<'_, '_>) -> List<'py> {
        with_bytes("packet", packet, |packet| {
            listed(py, |deliver| self.0.receive(packet, deliver))
        })?
    }

    /// The numbers of the recently lost datagrams, newest first.
    fn missing(&self) -> Vec<u64> {
        self.0.missing().collect()
    }

    /// How many datagrams were delivered as they arrived.
    #[getter]
    fn received(&self) -> u64 {
        self.0.counts().received
    }

    /// How many were delivered from parity.
    #[getter]
    fn recovered(&self) -> u64 {
        self.0.counts().recovered
    }

    /// How many others are known to have been sent.
    #[getter]
    fn lost(&self) -> u64 {
        self.0.counts().lost
    }
}
