//! The parameters of an array code, and their text.

use core::{fmt, str::FromStr};

use crate::{Error, Form, Format, Lane, Layout};

/// The most shards that a code can have, data and parity together.
pub const MAX_SHARDS: usize = 256;

/// Everything that decides the stored bytes of an array code.
///
/// Its text is for storing beside the shards, and every later release will parse it. It gives the
/// format, the shard counts, the prime, the lane and the packet size.
///
/// ```
/// use ring_core::{Format, Parameters};
///
/// let code = Parameters::with_format(12, 6, Format::V2)?;
/// assert_eq!(code.to_string(), "ring2:12+6:p19:u8:64");
/// assert_eq!("ring2:12+6:p19:u8:64".parse(), Ok(code));
/// # Ok::<(), ring_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Parameters {
    data: usize,
    parity: usize,
    format: Format,
    form: Form,
    layout: Layout,
}

impl Parameters {
    /// The default code of format 1: the smallest allowed prime, 8-bit lanes and 64-byte packets.
    pub fn new(data: usize, parity: usize) -> Result<Self, Error> {
        Self::with_format(data, parity, Format::V1)
    }

    /// The default code of any format.
    pub fn with_format(data: usize, parity: usize, format: Format) -> Result<Self, Error> {
        check_size(data, parity)?;
        let layout =
            Layout::new(format.default_prime(data, parity), Lane::U8, Layout::DEFAULT_PACKET)?;
        Self::with_format_and_layout(data, parity, format, layout)
    }

    /// A code of format 1 with a chosen layout, whose prime must suit the shard counts.
    pub fn with_layout(data: usize, parity: usize, layout: Layout) -> Result<Self, Error> {
        Self::with_format_and_layout(data, parity, Format::V1, layout)
    }

    /// The same in any format.
    pub fn with_format_and_layout(
        data: usize,
        parity: usize,
        format: Format,
        layout: Layout,
    ) -> Result<Self, Error> {
        check_size(data, parity)?;
        Ok(Self { data, parity, format, form: format.form(data, parity, layout.prime())?, layout })
    }

    /// The smallest prime that format 1 allows for a code of this size.
    pub fn default_prime(data: usize, parity: usize) -> Result<usize, Error> {
        Ok(Self::new(data, parity)?.layout.prime())
    }

    /// The number of data shards, k.
    pub const fn data_shards(&self) -> usize {
        self.data
    }

    /// The number of parity shards, r.
    pub const fn parity_shards(&self) -> usize {
        self.parity
    }

    /// k + r.
    pub const fn total_shards(&self) -> usize {
        self.data + self.parity
    }

    /// The prime, lane and packet size.
    pub const fn layout(&self) -> Layout {
        self.layout
    }

    /// The version of the stored bytes.
    pub const fn format(&self) -> Format {
        self.format
    }

    /// The equations in use.
    pub const fn form(&self) -> Form {
        self.form
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { data, parity, format, layout, form: _ } = self;
        let (prime, bits, packet) = (layout.prime(), layout.lane().bits(), layout.packet_bytes());
        write!(f, "ring{}:{data}+{parity}:p{prime}:u{bits}:{packet}", format.number())
    }
}

/// Space around the text is ignored.
impl FromStr for Parameters {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut rest = text.trim_ascii();
        let mut after = |label: &'static str, field| {
            let missing = Error::ParameterText { label, field };
            let tail = rest.strip_prefix(label).ok_or(missing.clone())?;
            let digits;
            (digits, rest) = tail.split_at(tail.bytes().take_while(u8::is_ascii_digit).count());
            digits.parse::<u32>().map_err(|_| missing)
        };
        // A later format may have other fields, so it is refused first.
        let format = Format::from_number(after("ring", "format")? as usize)?;
        let (data, parity) = (after(":", "data shards")?, after("+", "parity shards")?);
        let (prime, bits, packet) =
            (after(":p", "prime")?, after(":u", "lane bits")?, after(":", "packet bytes")?);
        if !rest.is_empty() {
            return Err(Error::ParameterText {
                label: ":",
                field: "packet bytes, and nothing more",
            });
        }
        let layout = Layout::new(prime as usize, Lane::from_bits(bits)?, packet as usize)?;
        Self::with_format_and_layout(data as usize, parity as usize, format, layout)
    }
}

fn check_size(data: usize, parity: usize) -> Result<(), Error> {
    if data == 0 || parity == 0 || data.saturating_add(parity) > MAX_SHARDS {
        return Err(Error::CodeSize { data, parity });
    }
    Ok(())
}
