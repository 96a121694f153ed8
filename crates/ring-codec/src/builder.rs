use crate::codec::Engine;
use crate::{Backend, Codec, Error, Lane, Layout, Parameters};

/// The options of a [`Codec`]. The prime, lane and packet size change the stored bytes, so whoever
/// decodes needs the same ones.
///
/// ```
/// use ring_codec::{Backend, Codec, Lane};
///
/// let codec = Codec::builder(10, 4).prime(13).lane(Lane::U32).backend(Backend::Portable).build()?;
/// assert_eq!(codec.block_bytes(), 12 * 64);
/// # Ok::<(), ring_codec::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    data: usize,
    parity: usize,
    prime: Option<usize>,
    lane: Lane,
    packet: usize,
    engine: Engine,
}

impl Builder {
    pub(crate) fn new(data: usize, parity: usize) -> Self {
        let engine = Engine::new(Backend::best());
        Self { data, parity, prime: None, lane: Lane::U8, packet: Layout::DEFAULT_PACKET, engine }
    }

    /// The odd prime p, at most 257. The default is the smallest allowed.
    ///
    /// Up to four parities need p ≥ k, and exactly four also exclude 3, 7, 31, 73 and 127. Five or
    /// more need p ≥ k + r.
    pub fn prime(self, prime: usize) -> Self {
        Self { prime: Some(prime), ..self }
    }

    /// The width of the additions. The default is 8 bits.
    pub fn lane(self, lane: Lane) -> Self {
        Self { lane, ..self }
    }

    /// The size of a row, a multiple of the lane. The default, 64, is the fastest.
    pub fn packet_bytes(self, packet: usize) -> Self {
        Self { packet, ..self }
    }

    /// The kernels to run. The default is the fastest that this CPU has.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.engine.backend = backend;
        self
    }

    /// Whether encoding, rebuilding and updating spread calls of several MiB over the current rayon
    /// pool, which may allocate. The bytes are the same. The default is off.
    #[cfg(feature = "rayon")]
    pub fn parallel(mut self, parallel: bool) -> Self {
        self.engine.parallel = parallel;
        self
    }

    /// The codec, unless a parameter is not allowed or this CPU lacks the back end.
    pub fn build(self) -> Result<Codec, Error> {
        let prime = match self.prime {
            Some(prime) => prime,
            None => Parameters::default_prime(self.data, self.parity)?,
        };
        let layout = Layout::new(prime, self.lane, self.packet)?;
        Codec::with_engine(Parameters::with_layout(self.data, self.parity, layout)?, self.engine)
    }
}

impl From<Parameters> for Builder {
    fn from(code: Parameters) -> Self {
        let layout = code.layout();
        Self::new(code.data_shards(), code.parity_shards())
            .prime(layout.prime())
            .lane(layout.lane())
            .packet_bytes(layout.packet_bytes())
    }
}
