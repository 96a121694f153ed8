//! The tables of row offsets that the row kernels walk.

use alloc::vec::Vec;

/// For each stride in use, stride 1 first, the offsets of rows 0, stride, 2·stride, … modulo p.
/// Each table goes round twice, so that a walk can start anywhere.
#[derive(Debug)]
pub(super) struct Orders {
    prime: usize,
    row_bytes: u32,
    offsets: Vec<u32>,
}

impl Orders {
    pub(super) fn new(prime: usize, row_bytes: u32) -> Self {
        Self { prime, row_bytes, offsets: Vec::new() }
    }

    /// The index of p offsets that start at row `first` and go on by `stride`, from 1 to p - 1.
    pub(super) fn find(&mut self, stride: u16, first: u16) -> u32 {
        let table = self.table(stride);
        let steps = match stride {
            1 => first.into(),
            _ => self.offsets[table..]
                .iter()
                .take_while(|&&offset| offset != u32::from(first) * self.row_bytes)
                .count(),
        };
        (table + steps) as u32
    }

    /// The index of the table for `stride`, which is added if it is new.
    pub(super) fn table(&mut self, stride: u16) -> usize {
        if self.offsets.is_empty() {
            self.offsets.reserve(14 * self.prime);
            self.push(1);
        }
        let mut tables = (0..self.offsets.len()).step_by(2 * self.prime);
        tables
            .find(|table| self.offsets[table + 1] == u32::from(stride) * self.row_bytes)
            .unwrap_or_else(|| self.push(stride))
    }

    pub(super) fn take(&mut self) -> Vec<u32> {
        core::mem::take(&mut self.offsets)
    }

    fn push(&mut self, stride: u16) -> usize {
        let (start, p, mut row) = (self.offsets.len(), self.prime as u16, 0);
        self.offsets.extend((0..p).map(|_| {
            let offset = u32::from(row) * self.row_bytes;
            row = (row + stride).min((row + stride).wrapping_sub(p));
            offset
        }));
        self.offsets.extend_from_within(start..);
        start
    }
}
