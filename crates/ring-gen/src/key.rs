//! How a kernel is found and named when a program is planned.

use core::fmt;

/// What some kernels have in common: the words that start their names, and their parameters.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    /// Its first word is the family.
    pub name: &'static str,
    /// The name of each, and whether it is a flag.
    pub parameters: &'static [(&'static str, bool)],
}

impl Form {
    /// The first word of its name.
    pub fn family(self) -> &'static str {
        self.name.split(' ').next().unwrap_or_default()
    }

    /// Writes the name of the kernel with these values.
    pub fn write(self, values: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_name(self.name, self.parameters.iter().copied().zip(values.iter().copied()), f)
    }
}

pub(crate) fn write_name(
    form: &str,
    mut parameters: impl Iterator<Item = ((&'static str, bool), u8)>,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    f.write_str(form)?;
    parameters.try_for_each(|((name, is_flag), value)| match (is_flag, value) {
        (true, 0) => Ok(()),
        (true, _) => write!(f, " {name}"),
        (false, _) => write!(f, " {}={value}", if name == "prime" { "p" } else { name }),
    })
}

/// Where the search for a series starts in a table whose size is a power of two.
#[inline(always)]
pub const fn first_slot(series: u64, slots: usize) -> usize {
    (series.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 48) as usize & (slots - 1)
}
