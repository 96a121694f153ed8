//! Recognises the programs that a few kernels can take whole.

use super::setting::Setting;
use super::sums::POWERS;
use crate::kernels::op;
use crate::steps::{Operation, Slot, Step, Steps};

/// The most inputs of a `mend`.
pub(crate) const MOST_MENDED: usize = 8;

impl Setting {
    /// The lost positions, if one kernel can do for a program that only rebuilds them from the first sums.
    pub(super) fn mended(self, steps: &Steps) -> Option<u8> {
        let (k, p) = (self.counts.inputs, self.prime);
        let ([_, solve, writes @ ..], ..=MOST_MENDED) = (&steps.list[..], k.max(p)) else {
            return None;
        };
        let Operation::Solve { nodes } = solve.operation else { return None };
        let ((positions, sums), nodes) = (steps.first_sums()?, nodes.of(&steps.nodes));
        let lost = nodes.iter().fold(0, |bits, node| bits | 1 << node);
        let mut inputs = (0..).map(Slot::Input);
        let fits = [nodes.len(), sums.len()] == [self.counts.outputs; 2]
            && nodes.is_sorted()
            && positions.len() <= k
            && (0..k).all(|j| match positions.get(j).filter(|&&it| it != Slot::Zeros) {
                Some(&input) => lost >> j & 1 == 0 && inputs.next() == Some(input),
                None => lost >> j & 1 == 1,
            })
            && sums.iter().all(|&less| less == inputs.next())
            && steps.terms(solve).iter().zip(0..).all(|(term, i)| term.is_just(i))
            && self.only_writes(steps, writes, solve.value);
        (fits && self.kernels.has(op::Mend::key(p as u8, k as u8, lost))).then_some(lost)
    }

    /// Whether the program only reads one column, and adds shifts of that to outputs.
    pub(super) fn updates(self, steps: &Steps) -> bool {
        let Some((first, writes)) = steps.list.split_first() else { return false };
        let adds_shift = |step: &Step| match (step.operation, steps.terms(step)) {
            (Operation::Write(_), [only]) => !only.negated,
            _ => false,
        };
        self.accumulates
            && matches!(first.operation, Operation::Read(..))
            && writes.iter().all(adds_shift)
    }

    /// For such a program, if it has each output once, and one kernel has their shifts.
    pub(super) fn update_stride(self, steps: &Steps) -> Option<u8> {
        let (p, outputs) = (u8::try_from(self.prime).ok()?, self.counts.outputs);
        let shift = |n: u8| {
            let step =
                steps.list.iter().find(|it| it.operation == Operation::Write(Slot::Output(n)))?;
            Some(steps.terms(step)[0].shift as u8)
        };
        let stride = shift(1).filter(|&it| self.kernels.has(op::Update::key(p, it)))?;
        let fits = outputs <= POWERS.into() && steps.list.len() == 1 + outputs;
        (fits && (0..outputs as u8).all(|n| shift(n) == Some(n * stride % p))).then_some(stride)
    }

    /// The numbers of positions and of powers, if the program only writes its first few power sums.
    pub(super) fn encoded(self, steps: &Steps) -> Option<(usize, usize)> {
        let (positions, sums) = steps.first_sums()?;
        let fits =
            sums.iter().all(|&less| less == Some(Slot::Zeros)) && sums.len() == self.counts.outputs;
        (fits && self.only_writes(steps, &steps.list[1..], 0))
            .then_some((positions.len(), sums.len()))
    }

    /// Whether these steps overwrite each output in turn with a value, from the `first` on.
    fn only_writes(self, steps: &Steps, writes: &[Step], first: u32) -> bool {
        let writes_value = |(n, step): (u8, &Step)| {
            step.operation == Operation::Write(Slot::Output(n))
                && matches!(steps.terms(step), [it] if it.is_just(first + u32::from(n)))
        };
        !self.accumulates
            && writes.len() == self.counts.outputs
            && (0..=u8::MAX).zip(writes).all(writes_value)
    }
}
