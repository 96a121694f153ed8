//! Small text files that people write or save.

use std::io::Read;
use std::path::Path;

use ring_file::Shown;
use ring_file::files::{Access, Input};

use crate::failure::Failure;

const MAX_BYTES: usize = 16 << 20;

/// Reads a file, or standard input for `-`, as UTF-8 or as UTF-16 with a byte-order mark.
/// Also gives the access that the file allows.
pub fn text(path: &Path) -> Result<(String, Access), Failure> {
    let source = if path.as_os_str() == "-" { Input::standard() } else { Input::open(path) }?;
    let access = source.access().clone();
    let mut bytes = Vec::new();
    source.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(Failure::at("read", path))?;
    if bytes.len() > MAX_BYTES {
        return Err(Failure::usage(format!(
            "{} is too large: it has over {MAX_BYTES} bytes",
            Shown(path)
        )));
    }
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
            .map_err(|_| 1)
    };
    let text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => {
            // UTF-16 without its mark is valid UTF-8, but full of zeros.
            let end = rest.iter().position(|&byte| byte == 0).unwrap_or(rest.len());
            let valid = rest[..end].utf8_chunks().next().map_or("", |chunk| chunk.valid());
            if valid.len() == rest.len() {
                Ok(valid.into())
            } else {
                Err(1 + valid.matches('\n').count())
            }
        }
    };
    text.map(|text| (text, access)).map_err(|line| {
        Failure::usage(format!(
            "{}: line {line}: this is not UTF-8 text; save the file as UTF-8",
            Shown(path)
        ))
    })
}
