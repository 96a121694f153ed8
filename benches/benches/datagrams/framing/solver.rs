//! What the receiver calls in place of our solver. It copies nothing and allocates nothing of its own.

use std::cell::Cell;

use ring_simd::{Aligned, Vectorizer};

use super::held::Member;
use super::library::{Library, MOST_PACKETS, SLOT_BYTES};
use super::packet::Code;
use super::symbol;

thread_local! {
    /// The library of the next receiver that is made, and its count of parity.
    pub static NEXT: Cell<Option<(Box<dyn Library>, usize)>> = const { Cell::new(None) };
}

pub struct Solver {
    library: Box<dyn Library>,
    parity: usize,
    /// The packets that did not arrive, datagrams first.
    absent: Aligned,
    lost: Vec<usize>,
    order: Vec<Member>,
}

impl Solver {
    pub fn new(_: Vectorizer) -> Self {
        let ((library, parity), absent) =
            (NEXT.take().unwrap(), Aligned::zeroed(MOST_PACKETS * SLOT_BYTES));
        Self { library, parity, absent, lost: Vec::new(), order: Vec::new() }
    }

    pub fn solve(
        &mut self,
        Code { datagrams, shape }: Code,
        members: &[Member],
        memory: &mut [u8],
    ) -> bool {
        let mut shards: [(&mut [u8], bool); MOST_PACKETS] = Default::default();
        let (shards, size) = (&mut shards[..datagrams + self.parity], shape.stored_bytes());
        self.order.clear();
        self.order.extend(members);
        self.order.sort_unstable_by_key(|member| member.start());
        let mut rest = memory;
        for member in self.order.iter().rev() {
            let symbol = &mut rest.split_off_mut(member.start()..).unwrap()[..size];
            if !member.is_parity {
                symbol::frame(symbol, member.len.into(), shape);
            }
            shards[usize::from(member.index) + usize::from(member.is_parity) * datagrams] =
                (symbol, true);
        }
        self.lost.clear();
        let absent = shards.iter_mut().enumerate().filter(|(_, shard)| !shard.1);
        for ((index, shard), slot) in absent.zip(self.absent.chunks_mut(SLOT_BYTES)) {
            shard.0 = &mut slot[..size];
            self.lost.extend((index < datagrams).then_some(index));
        }
        self.library.rebuild(shards);
        self.lost.iter().all(|&index| symbol::is_padded(shards[index].0))
    }

    pub fn datagrams(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let symbols = self.lost.iter().zip(self.absent.chunks(SLOT_BYTES));
        symbols.map(|(&index, symbol)| (index, symbol::split(symbol).unwrap().0))
    }
}
