//! Finding a shard's metadata when it is not at an end of the file.

use std::io::{self, Read, Seek};
use std::ops::Range;

use memchr::memmem;

use crate::format::{HEADER_BYTES, Header, MAGIC};
use crate::source::read_at;

/// How far the first copy may lie from the start.
const HEAD_BYTES: u64 = 128 << 10;
/// How far the last copy may lie from the end, not counting padding of one repeated byte.
const TAIL_BYTES: u64 = 1 << 20;

/// The first `wanted` metadata near the start, and its offset.
pub(crate) fn first_metadata(
    file: &mut (impl Read + Seek),
    len: u64,
    wanted: impl Fn(&Header) -> bool,
) -> io::Result<Option<(u64, Header)>> {
    let bytes = read(file, 0..len.min(HEAD_BYTES + HEADER_BYTES as u64))?;
    Ok(metadata_in(&bytes, 0).find(|(_, header)| wanted(header)))
}

/// The last `wanted` metadata near the end, and its offset.
pub(crate) fn last_metadata(
    file: &mut (impl Read + Seek),
    len: u64,
    wanted: impl Fn(&Header) -> bool,
) -> io::Result<Option<(u64, Header)>> {
    let end = start_of_padding(file, len)?;
    let start = end.saturating_sub(TAIL_BYTES + HEADER_BYTES as u64);
    // The metadata's own last bytes may look like padding.
    let bytes = read(file, start..len.min(end + HEADER_BYTES as u64))?;
    Ok(metadata_in(&bytes, start).filter(|(_, header)| wanted(header)).last())
}

/// Where the run of equal bytes that ends the file starts.
fn start_of_padding(file: &mut (impl Read + Seek), len: u64) -> io::Result<u64> {
    let (mut end, mut fill) = (len, None);
    while end > 0 {
        let start = end.saturating_sub(64 << 10);
        let bytes = read(file, start..end)?;
        let fill = *fill.get_or_insert(bytes[bytes.len() - 1]);
        if let Some(last) = bytes.iter().rposition(|&byte| byte != fill) {
            return Ok(start + last as u64 + 1);
        }
        end = start;
    }
    Ok(0)
}

fn metadata_in(bytes: &[u8], start: u64) -> impl Iterator<Item = (u64, Header)> {
    memmem::find_iter(bytes, &MAGIC).filter_map(move |at| {
        Some((start + at as u64, Header::parse(bytes[at..].first_chunk()?).ok()?))
    })
}

fn read(file: &mut (impl Read + Seek), range: Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    read_at(file, range.start, &mut bytes).map(|()| bytes)
}
