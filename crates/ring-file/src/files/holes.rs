//! Writing zeros as holes, so that a sparse file comes back as one.

use std::io::{self, Seek, SeekFrom, Write};

/// The usual block of a file system.
const BLOCK: usize = 4096;

/// Skips the blocks of a new file that are all zeros.
pub(super) struct Holes<W> {
    file: W,
    position: u64,
    /// The zeros before `position` that the file has yet to pass.
    skipped: u64,
}

impl<W: Write + Seek> Holes<W> {
    pub(super) fn new(file: W) -> Self {
        Self { file, position: 0, skipped: 0 }
    }
}

impl<W: Write + Seek> Write for Holes<W> {
    /// Takes one run of blocks that are zeros, or one of blocks that are not.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let head = bytes.len().min(BLOCK - (self.position % BLOCK as u64) as usize);
        let is_zeros = |block: &[u8]| *block == [0; BLOCK][..block.len()];
        let is_hole = is_zeros(&bytes[..head]);
        let alike = bytes[head..].chunks(BLOCK).take_while(|block| is_zeros(block) == is_hole);
        let len = head + alike.map(<[u8]>::len).sum::<usize>();
        if is_hole {
            self.skipped += len as u64;
        } else {
            if std::mem::take(&mut self.skipped) > 0 {
                self.file.seek(SeekFrom::Start(self.position))?;
            }
            self.file.write_all(&bytes[..len])?;
        }
        self.position += len as u64;
        Ok(len)
    }

    /// A last zero gives the file its length.
    fn flush(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.skipped) > 0 {
            self.file.seek(SeekFrom::Start(self.position - 1))?;
            self.file.write_all(&[0])?;
        }
        self.file.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_are_the_same_however_they_are_cut() {
        let mut bytes = vec![0; 5 * BLOCK + 7];
        for ones in [&[][..], &[0], &[BLOCK - 1, 3 * BLOCK], &[5 * BLOCK + 6]] {
            ones.iter().for_each(|&at| bytes[at] = 1);
            for piece in [1000, BLOCK, 3 * BLOCK + 1] {
                let mut holes = Holes::new(io::Cursor::new(Vec::new()));
                bytes.chunks(piece).for_each(|piece| holes.write_all(piece).unwrap());
                holes.flush().unwrap();
                assert!(holes.file.into_inner() == bytes);
            }
        }
    }
}
