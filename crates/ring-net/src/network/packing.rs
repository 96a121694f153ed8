//! Bytes as symbols of fewer bits than a lane, lowest bits first.

use ring_core::Lane;

#[derive(Clone, Copy, Debug)]
pub(super) struct Packing {
    pub(super) lane: Lane,
    /// From 1 to the lane's width.
    pub(super) bits: u32,
}

impl Packing {
    /// How many bytes fill these lanes, of which there must be a multiple of 8.
    pub(super) fn capacity(self, lanes: &[u8]) -> usize {
        lanes.len() / self.lane.bytes() / 8 * self.bits as usize
    }

    pub(super) fn pack(self, bytes: &[u8], lanes: &mut [u8]) {
        if self.bits == self.lane.bits() {
            return lanes.copy_from_slice(bytes);
        }
        let (mut bytes, mut pending, mut count) = (bytes.iter(), 0u128, 0);
        for at in (0..lanes.len()).step_by(self.lane.bytes()) {
            while count < self.bits {
                pending |= u128::from(bytes.next().copied().unwrap_or(0)) << count;
                count += 8;
            }
            self.lane.write(lanes, at, pending as u64 & self.mask());
            (pending, count) = (pending >> self.bits, count - self.bits);
        }
    }

    /// Undoes `pack`, for symbols that lie `shift` bits up in their lanes.
    pub(super) fn unpack(self, lanes: &[u8], shift: u32, bytes: &mut [u8]) {
        if self.bits == self.lane.bits() {
            return bytes.copy_from_slice(lanes);
        }
        let (mut at, mut pending, mut count) = (0, 0u128, 0);
        for byte in bytes {
            while count < 8 {
                pending |= u128::from(self.lane.read(lanes, at) >> shift & self.mask()) << count;
                (at, count) = (at + self.lane.bytes(), count + self.bits);
            }
            *byte = pending as u8;
            (pending, count) = (pending >> 8, count - 8);
        }
    }

    fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }
}
