//! Prepares the kernel that finds neighbouring unknown inputs without any division.

use super::Builder;
use crate::kernels::cascade::{MAX_PRIME, MAX_UNKNOWNS, MIN_UNKNOWNS, Walk};
use crate::kernels::{PACKET, Slot};
use crate::op::Op;

impl Builder {
    /// [`store_unknowns`](Self::store_unknowns) for so many unknowns, where all the sums are zero.
    pub(super) fn store_by_cascade(
        &mut self,
        positions: &[Option<usize>],
        unknowns: usize,
    ) -> bool {
        let (p, all) = (self.layout.prime(), positions.len());
        let low = positions.iter().take_while(|input| input.is_some()).count();
        let fits = (MIN_UNKNOWNS..=MAX_UNKNOWNS.min(all.saturating_sub(1))).contains(&unknowns)
            && positions[low..low + unknowns].iter().all(Option::is_none);
        let Some(entry) = self.kernels.filter(|_| fits).and_then(|all| (all.cascade)(p)) else {
            return false;
        };
        // With known inputs on both sides, the walk goes round through the unused positions.
        let (ascends, known) =
            (low > 0, if low == 0 || low + unknowns == all { all } else { p } - unknowns);
        let mut slots = [Slot::ZEROS; MAX_PRIME];
        for (n, slot) in slots[..known + unknowns].iter_mut().enumerate() {
            let position = if ascends { (p + low - known + n) % p } else { all - 1 - n };
            *slot = if n < known {
                self.input_or_zeros(positions.get(position).copied().flatten())
            } else {
                self.output(position - low)
            };
        }
        let workspace_bytes = (known + unknowns) * p * PACKET;
        self.push_after_chain(Op::Cascade(Walk {
            entry,
            slots,
            known,
            unknowns,
            ascends,
            workspace_bytes,
        }));
        true
    }
}
