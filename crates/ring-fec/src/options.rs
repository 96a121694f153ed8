use crate::Backend;

/// The choices of a [`Sender`](crate::Sender). The receiver need not know them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SenderOptions {
    /// The most datagrams and the most parity packets that a group will ever have. The default is
    /// the code that the sender starts with.
    pub most: Option<(usize, usize)>,
    /// For how many finished groups more parity can be sent, up to 64. The default is 8.
    pub recent_groups: usize,
    /// The number of the first datagram, modulo 2⁴⁸. The default is random, which is how a receiver
    /// tells a restarted sender from the old one, so set it only in tests, or to random bits
    /// where the standard library has none, as in WebAssembly without WASI.
    pub first_number: Option<u64>,
    /// The vectors to use. The default is the fastest.
    pub backend: Backend,
}

impl Default for SenderOptions {
    fn default() -> Self {
        Self { most: None, recent_groups: 8, first_number: None, backend: Backend::best() }
    }
}

impl SenderOptions {
    /// Sets [`most`](Self::most).
    #[must_use]
    pub fn with_most(self, data: usize, parity: usize) -> Self {
        Self { most: Some((data, parity)), ..self }
    }

    /// Sets [`recent_groups`](Self::recent_groups).
    #[must_use]
    pub fn with_recent_groups(self, recent_groups: usize) -> Self {
        Self { recent_groups, ..self }
    }

    /// Sets [`first_number`](Self::first_number).
    #[must_use]
    pub fn with_first_number(self, number: u64) -> Self {
        Self { first_number: Some(number), ..self }
    }

    /// Sets [`backend`](Self::backend).
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }
}

/// The choices of a [`Receiver`](crate::Receiver).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReceiverOptions {
    /// How many packets of unfinished groups it holds, up to 16,384. Past that it forgets the oldest
    /// group. The default is 1,024.
    pub held_packets: usize,
    /// The vectors to use. The default is the fastest.
    pub backend: Backend,
}

impl Default for ReceiverOptions {
    fn default() -> Self {
        Self { held_packets: 1024, backend: Backend::best() }
    }
}

impl ReceiverOptions {
    /// Sets [`held_packets`](Self::held_packets).
    #[must_use]
    pub fn with_held_packets(self, held_packets: usize) -> Self {
        Self { held_packets, ..self }
    }

    /// Sets [`backend`](Self::backend).
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }
}
