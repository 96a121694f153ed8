//! Prepares the kernels that solve for a few unknown inputs in one op.

use super::Builder;
use crate::kernels::Slot;
use crate::kernels::elimination::{MAX_UNKNOWNS, SPARE, Step, steps};
use crate::kernels::solver::{MAX_PRIME, System};
use crate::op::Op;

impl Builder {
    /// Solves input `sums[i]` = Σⱼ S^(i·j) xⱼ for the xⱼ whose `positions[j]` is `None`, and writes them
    /// to outputs 0, 1, … in order. Each other xⱼ is the input `positions[j]`, and a sum of `None` is zero.
    ///
    /// This is a shortcut for a few small systems with as many sums as unknowns. For any other it
    /// records nothing and returns false. Which systems it takes depends on the back end and the release.
    #[must_use]
    pub fn store_unknowns(&mut self, positions: &[Option<usize>], sums: &[Option<usize>]) -> bool {
        let p = self.layout.prime();
        let unknowns = (0..positions.len()).filter(|&j| positions[j].is_none());
        let fits =
            positions.len() <= p && unknowns.clone().count() == sums.len() && !self.accumulate;
        if fits && sums.iter().all(Option::is_none) && self.store_by_cascade(positions, sums.len())
        {
            return true;
        }
        let Some(kernel) =
            self.kernels.filter(|_| fits).and_then(|all| (all.solver)(p, sums.len()))
        else {
            return false;
        };
        let none = [Slot::ZEROS; MAX_UNKNOWNS];
        let mut system = System {
            kernel,
            unknowns: [0; _],
            sources: [Slot::ZEROS; MAX_PRIME],
            sums: none,
            outputs: none,
            shifts: [0; _],
        };
        for (source, input) in system.sources.iter_mut().zip(positions) {
            *source = self.input_or_zeros(*input);
        }
        let mut nodes = [0; MAX_UNKNOWNS];
        for (i, (node, &sum)) in unknowns.zip(sums).enumerate() {
            (nodes[i], system.sums[i], system.outputs[i]) =
                (node, self.input_or_zeros(sum), self.output(i));
        }

        system.unknowns = nodes.map(|node| node as u8);

        // A column stands for its registers, shifted by so much.
        let mut frames = [0; SPARE + 1];
        for (shift, step) in system.shifts.iter_mut().zip(steps(sums.len())) {
            let wanted = match *step {
                Step::Subtract(i, other, times) | Step::Add(i, other, times) => {
                    times.iter().fold(frames[other] + p - frames[i], |shift, &m| shift + nodes[m])
                }
                Step::Divide(i, high, low) => {
                    frames[i] = (frames[i] + p - nodes[high]) % p;
                    nodes[high] - nodes[low]
                }
                Step::Copy(i, other) => {
                    frames[i] = frames[other];
                    0
                }
                Step::Align(i, other) => {
                    frames[i] = 0;
                    frames[other]
                }
                Step::Output(_, i) | Step::OutputLess(_, i) => frames[i],
            };
            *shift = (wanted % p) as u8;
        }
        self.push_after_chain(Op::Solve(system));
        true
    }
}
