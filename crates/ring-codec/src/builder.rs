use ring_core::primes::MAX_PRIME;

use crate::kept::DEFAULT_PLAN_BYTES;
use crate::plan::Engine;
use crate::{Backend, Codec, Error, Format, Lane, Layout, Parameters};

/// The options of a [`Codec`]. The format, prime, lane and packet size change the stored bytes, so
/// whoever decodes needs the same ones: store the text of [`Codec::parameters`].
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
    format: Format,
    prime: Option<usize>,
    page: Option<usize>,
    lane: Lane,
    packet: usize,
    engine: Engine,
    plan_bytes: usize,
}

impl Builder {
    pub(crate) fn new(data: usize, parity: usize) -> Self {
        let engine = Engine::new(Backend::best());
        Self {
            data,
            parity,
            format: Format::V1,
            prime: None,
            page: None,
            lane: Lane::U8,
            packet: Layout::DEFAULT_PACKET,
            engine,
            plan_bytes: DEFAULT_PLAN_BYTES,
        }
    }

    /// The version of the stored bytes. The default is [`Format::V1`], and new data should take
    /// [`Format::V2`].
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// The odd prime p, at most 257. The default is the smallest allowed.
    ///
    /// Up to four parities need p ≥ k, and exactly four also exclude 3, 7, 31, 73 and 127. Five or
    /// more need p ≥ k + r in format 1, and in format 2 one of the few primes that have been checked.
    pub fn prime(self, prime: usize) -> Self {
        Self { prime: Some(prime), ..self }
    }

    /// Takes the smallest allowed prime whose blocks divide a page of this size, so that any range of
    /// whole pages is a [window](Codec::range_to_read). If there is none, or the chosen
    /// [`prime`](Self::prime) is not such a one, [`build`](Self::build) fails with [`Error::Page`].
    ///
    /// For pages of 4096 bytes, those primes are 3, 5 and 17. They serve up to 17 data shards with up
    /// to four parities.
    pub fn page_bytes(self, page: usize) -> Self {
        Self { page: Some(page), ..self }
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

    /// The most memory in which the codec and its clones keep the plans of recent calls. It is taken
    /// only as plans are made. The default is 4 MiB, which holds every loss pattern of 10+4, and with 0
    /// each call plans afresh.
    pub fn plan_bytes(self, plan_bytes: usize) -> Self {
        Self { plan_bytes, ..self }
    }

    /// Whether encoding, rebuilding and updating spread calls of several MiB over the current rayon
    /// pool, which may allocate. The bytes are the same. The default is off.
    ///
    /// The pool's threads do not survive `fork`, so such a call would hang in the child.
    #[cfg(feature = "rayon")]
    pub fn parallel(mut self, parallel: bool) -> Self {
        self.engine.parallel = parallel;
        self
    }

    /// The codec, unless a parameter is not allowed or this CPU lacks the back end.
    pub fn build(self) -> Result<Codec, Error> {
        Codec::with_engine(self.parameters()?, self.engine, self.plan_bytes)
    }

    fn parameters(&self) -> Result<Parameters, Error> {
        let with_prime = |prime| {
            let layout = Layout::new(prime, self.lane, self.packet)?;
            Parameters::with_format_and_layout(self.data, self.parity, self.format, layout)
        };
        let least = match self.prime {
            Some(prime) => prime,
            None => Parameters::with_format(self.data, self.parity, self.format)?.layout().prime(),
        };
        let code = with_prime(least)?;
        let Some(page) = self.page else { return Ok(code) };
        (least..=self.prime.unwrap_or(MAX_PRIME))
            .filter_map(|prime| with_prime(prime).ok())
            .find(|code| page != 0 && page.is_multiple_of(code.layout().block_bytes()))
            .ok_or(Error::Page { page })
    }
}

impl From<Parameters> for Builder {
    fn from(code: Parameters) -> Self {
        let layout = code.layout();
        Self::new(code.data_shards(), code.parity_shards())
            .format(code.format())
            .prime(layout.prime())
            .lane(layout.lane())
            .packet_bytes(layout.packet_bytes())
    }
}
