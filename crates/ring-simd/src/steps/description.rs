//! A program in words.

use alloc::string::String;
use alloc::{format, vec::Vec};
use core::fmt;

use super::{Operation, Slot, Span, Step, Steps};
use crate::kernels::op::Key;

/// The steps of a program, and the kernels that run each. It prints as a list.
///
/// It is for people and for tests: the text and the kernels' names may change in any release.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    steps: Vec<(String, Vec<Key>)>,
    is_scalar: bool,
}

impl Description {
    /// `ops` has the step and the kernel of each op, unless the back end is the scalar one.
    pub(crate) fn new(steps: &Steps, ops: Option<&[(usize, Key)]>) -> Self {
        let mut steps = Vec::from_iter(steps.list.iter().map(|it| (text(steps, it), Vec::new())));
        ops.into_iter().flatten().for_each(|&(step, kernel)| steps[step].1.push(kernel));
        Self { steps, is_scalar: ops.is_none() }
    }

    /// The families of kernels that it uses, in the order of their first use.
    pub fn families(&self) -> Vec<&'static str> {
        let mut families = Vec::from_iter(self.is_scalar.then_some("reference"));
        for family in
            self.steps.iter().flat_map(|(_, kernels)| kernels).map(|kernel| kernel.family())
        {
            if !families.contains(&family) {
                families.push(family);
            }
        }
        families
    }
}

fn name(slot: Slot) -> String {
    match slot {
        Slot::Zeros => "zeros".into(),
        Slot::Input(n) => format!("input {n}"),
        Slot::Output(n) => format!("output {n}"),
    }
}

fn text(steps: &Steps, step: &Step) -> String {
    let mut sum = String::new();
    for (n, term) in steps.terms(step).iter().enumerate() {
        let sign = [["", "-"], [" + ", " - "]][n.min(1)][usize::from(term.negated)];
        let shift = if term.shift == 0 { String::new() } else { format!("S^{} ", term.shift) };
        sum += &format!("{sign}{shift}v{}", term.value);
    }
    let (value, present) = (step.value, |slots: &Span| {
        slots.of(&steps.slots).iter().filter(|&&slot| slot != Slot::Zeros).count()
    });
    match &step.operation {
        Operation::Read(slot, Slot::Zeros) => format!("v{value} = {}", name(*slot)),
        Operation::Read(slot, less) => format!("v{value} = {} - {}", name(*slot), name(*less)),
        Operation::Sum { stride: None } => format!("v{value} = {sum}"),
        Operation::Sum { stride: Some(stride) } => {
            format!("v{value} = ({sum}) / (1 - S^-{stride})")
        }
        Operation::Multiply { .. } => format!("v{value} = {sum} times a polynomial in S"),
        Operation::Write(slot) => {
            format!("{} = {}", name(*slot), if sum.is_empty() { "0" } else { &sum })
        }
        Operation::PowerSums { positions, sums } => {
            let values = (value..)
                .zip(sums.of(&steps.sums))
                .filter(|(_, sum)| sum.is_some())
                .map(|(value, _)| format!("v{value}"));
            format!(
                "{} = power sums of {} inputs",
                values.collect::<Vec<_>>().join(", "),
                present(positions)
            )
        }
        Operation::Solve { nodes } => {
            let last = value as usize + nodes.len() - 1;
            format!("v{value} to v{last} = the unknowns at {:?}", nodes.of(&steps.nodes))
        }
        Operation::PlainSum { .. } => "output 0 = a plain sum of the inputs".into(),
        Operation::Neighbours { known, unknown, .. } => {
            format!(
                "{} neighbouring outputs from {} inputs, by running sums",
                unknown.len(),
                present(known)
            )
        }
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (text, kernels) in &self.steps {
            writeln!(f, "{text}")?;
            for same in kernels.chunk_by(|a, b| a == b) {
                let times =
                    if same.len() > 1 { format!(" × {}", same.len()) } else { String::new() };
                writeln!(f, "    {}{times}", same[0])?;
            }
        }
        Ok(())
    }
}
