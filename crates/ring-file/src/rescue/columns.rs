//! The smallest parts of a segment that parity can judge apart from the rest.

use ring_codec::Layout;

/// A column of the code, or one of the last bytes.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub(super) start: usize,
    stride: usize,
    rows: usize,
    lane_bytes: usize,
}

impl Column {
    /// All those of a segment, in order.
    pub(super) fn all(layout: Layout, len: usize) -> impl Iterator<Item = Self> {
        let (rows, lane_bytes) = (layout.prime() - 1, layout.lane().bytes());
        let whole = move |(start, stride)| Self { start, stride, rows, lane_bytes };
        let last = |start| Self { start, stride: 0, rows: 1, lane_bytes: 1 };
        layout.columns(len).map(whole).chain((layout.parts(len).tail_start..len).map(last))
    }

    /// Whether it is so short that a wrong mend can agree with its parity by chance.
    pub(super) fn is_one_byte(self) -> bool {
        self.rows == 1
    }

    pub(super) fn offsets(self) -> impl Iterator<Item = usize> {
        let lane = move |row: usize| (self.start + row * self.stride..).take(self.lane_bytes);
        (0..self.rows).flat_map(lane)
    }

    pub(super) fn differs(self, a: &[u8], b: &[u8]) -> bool {
        self.offsets().any(|at| a[at] != b[at])
    }

    pub(super) fn differing_bits(self, a: &[u8], b: &[u8]) -> u32 {
        self.offsets().map(|at| (a[at] ^ b[at]).count_ones()).sum()
    }

    /// Whether it has one repeated byte, as a blanked part of a disk does.
    pub(super) fn is_fill(self, segment: &[u8]) -> bool {
        !self.is_one_byte() && self.offsets().all(|at| segment[at] == segment[self.start])
    }

    pub(super) fn swap(self, a: &mut [u8], b: &mut [u8]) {
        self.offsets().for_each(|at| std::mem::swap(&mut a[at], &mut b[at]));
    }
}

/// Short segments that hold only these columns, which must be in order, and their columns.
pub(super) fn extract(
    layout: Layout,
    segments: &[&mut [u8]],
    columns: &[Column],
) -> (Vec<Vec<u8>>, Vec<Column>) {
    let len = columns.iter().map(|column| column.rows * column.lane_bytes).sum();
    let packed: Vec<Column> = Column::all(layout, len).collect();
    let pack = |segment: &&mut [u8]| {
        let (mut short, from) = (vec![0; len], columns.iter().flat_map(|column| column.offsets()));
        let to = packed.iter().flat_map(|column| column.offsets());
        from.zip(to).for_each(|(from, to)| short[to] = segment[from]);
        short
    };
    (segments.iter().map(pack).collect(), packed)
}
