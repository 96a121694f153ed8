//! The Reed-Solomon libraries. Each keeps the matrices of recent loss patterns.

pub const MOST_PACKETS: usize = 30;
pub const SLOT_BYTES: usize = 25 * 64;

pub trait Library {
    fn encode(&mut self, shards: &mut [&mut [u8]]);
    fn rebuild(&mut self, shards: &mut [(&mut [u8], bool)]);
}

macro_rules! libraries {
    ($($library:ty),*) => {
        $(impl Library for $library {
            fn encode(&mut self, shards: &mut [&mut [u8]]) {
                Self::encode(self, shards).unwrap();
            }

            fn rebuild(&mut self, shards: &mut [(&mut [u8], bool)]) {
                self.reconstruct_data(shards).unwrap();
            }
        })*
    };
}
libraries!(tape_reed_solomon::ReedSolomon, reed_solomon_erasure::galois_8::ReedSolomon);
