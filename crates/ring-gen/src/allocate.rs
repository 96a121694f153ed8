//! Gives temporaries their registers, and uses the others as a cache of the rows of shards.
//!
//! Afterwards memory appears only where the target allows: in a copy, or on x86 as a last source.

use crate::Target;
use crate::code::{Address, Code, Instruction, Operation, POINTERS, Place, Source};

#[derive(Clone, Copy, PartialEq)]
enum Content {
    Free,
    /// A held column, or a value that the instruction in hand needs.
    Busy,
    Temporary(usize),
    Row(Address),
}

struct Allocator<'a> {
    old: &'a [Instruction],
    at: usize,
    target: Target,
    last_uses: Vec<usize>,
    is_shard: [bool; POINTERS],
    /// For each register, the instruction from which the description itself needs it.
    claims: Vec<usize>,
    registers: Vec<Content>,
    /// The registers that the instruction in hand reads.
    sources: Vec<usize>,
    new: Vec<Instruction>,
}

pub(crate) fn allocate(code: &mut Code) {
    let old = without_unused(std::mem::take(&mut code.instructions));
    let mut allocator = Allocator {
        old: &old,
        at: 0,
        target: code.target,
        last_uses: last_uses(&old),
        is_shard: [false; _],
        claims: (0..code.target.registers())
            .map(
                |register| if register < code.reserved { 0 } else { first_mention(&old, register) },
            )
            .collect(),
        registers: vec![Content::Free; code.target.registers()],
        sources: Vec::new(),
        new: Vec::new(),
    };
    for (at, instruction) in old.iter().enumerate() {
        allocator.at = at;
        for register in
            (0..code.target.registers()).filter(|&register| allocator.claims[register] <= at)
        {
            if !matches!(allocator.registers[register], Content::Temporary(_)) {
                allocator.registers[register] = Content::Busy;
            }
        }
        match instruction {
            Instruction::Compute(operation, to, from) => allocator.compute(*operation, *to, from),
            other => {
                if let Instruction::Bind(pointer, source) = other {
                    allocator.is_shard[pointer.0] = matches!(source, Source::Shard(_));
                }
                allocator.new.push(other.clone());
            }
        }
        allocator.release();
    }
    code.instructions = allocator.new;
}

fn temporaries(instruction: &Instruction) -> impl Iterator<Item = usize> {
    instruction.places().filter_map(|place| match place {
        Place::Temporary(number) => Some(*number),
        _ => None,
    })
}

fn first_mention(instructions: &[Instruction], register: usize) -> usize {
    let sets = |line: &Instruction| matches!(line, Instruction::Compute(_, to, _) if *to == Place::Register(register));
    instructions.iter().position(sets).unwrap_or(usize::MAX)
}

/// Drops what computes a temporary that nothing else needs.
fn without_unused(mut instructions: Vec<Instruction>) -> Vec<Instruction> {
    let mut mentions = vec![0; last_uses(&instructions).len()];
    instructions.iter().flat_map(temporaries).for_each(|number| mentions[number] += 1);
    instructions.reverse();
    instructions.retain(|instruction| match instruction {
        Instruction::Compute(_, Place::Temporary(number), _) if mentions[*number] == 1 => {
            temporaries(instruction).for_each(|number| mentions[number] -= 1);
            false
        }
        _ => true,
    });
    instructions.reverse();
    instructions
}

/// A temporary from before a loop, if the loop mentions it, lives to the loop's end.
fn last_uses(instructions: &[Instruction]) -> Vec<usize> {
    let (mut spans, mut starts) = (Vec::<Option<(usize, usize)>>::new(), Vec::new());
    for (at, instruction) in instructions.iter().enumerate() {
        for number in temporaries(instruction) {
            spans.resize(spans.len().max(number + 1), None);
            spans[number].get_or_insert((at, at)).1 = at;
        }
        match instruction {
            Instruction::Repeat(_) => starts.push(at),
            Instruction::End(_) => {
                let start = starts.pop().unwrap_or_default();
                let carried =
                    spans.iter_mut().flatten().filter(|span| span.0 < start && span.1 > start);
                carried.for_each(|span| span.1 = at);
            }
            _ => {}
        }
    }
    spans.into_iter().map(|span| span.unwrap_or_default().1).collect()
}

impl Allocator<'_> {
    fn compute(&mut self, operation: Operation, to: Place, from: &[Place]) {
        let mut from = from.to_vec();
        let is_binary = matches!(operation, Operation::Add | Operation::Xor | Operation::And);
        if is_binary && self.is_in_memory(from[0]) {
            from.swap(0, 1);
        }
        let is_store = matches!(to, Place::Memory(_));
        let may_stay = match operation {
            Operation::Copy => !is_store,
            Operation::Table | Operation::Factor | Operation::Words | Operation::Affine => true,
            // Their masks would have a bit for each four bytes.
            Operation::Xor | Operation::And if self.target.has_masks() => false,
            _ => self.target.is_x86() && (is_binary || operation == Operation::Subtract),
        };
        for n in 0..from.len() {
            from[n] = self.source(from[n], may_stay && n + 1 == from.len());
        }
        if is_store && matches!(operation, Operation::Copy | Operation::Stream) {
            return self.new.push(Instruction::Compute(operation, to, from));
        }
        // A product takes several steps, which must not overwrite its sources.
        if !matches!(operation, Operation::Scale(_)) {
            self.release();
        }
        let register = match to {
            Place::Register(register) => register,
            Place::Temporary(number) => self.holding(Content::Temporary(number)),
            Place::Memory(_) => self.take(Content::Busy),
        };
        self.new.push(Instruction::Compute(operation, Place::Register(register), from));
        if is_store {
            self.new.push(Instruction::Compute(
                Operation::Copy,
                to,
                vec![Place::Register(register)],
            ));
            self.registers[register] = Content::Free;
        }
    }

    fn is_in_memory(&self, place: Place) -> bool {
        matches!(place, Place::Memory(address) if self.find(Content::Row(address)).is_none())
    }

    fn source(&mut self, place: Place, may_stay: bool) -> Place {
        let register = match place {
            Place::Register(_) => return place,
            Place::Temporary(number) => self.holding(Content::Temporary(number)),
            Place::Memory(address) => match self.find(Content::Row(address)) {
                Some(register) => register,
                None if may_stay && !self.is_worth_keeping(address) => return place,
                None => {
                    let register = self.take(Content::Row(address));
                    self.new.push(Instruction::Compute(
                        Operation::Copy,
                        Place::Register(register),
                        vec![place],
                    ));
                    register
                }
            },
        };
        self.sources.push(register);
        Place::Register(register)
    }

    /// When the row is next read, if that is before any pointer moves. Kernels never read a row
    /// after they have written it.
    fn next_use(&self, address: Address) -> Option<usize> {
        let (Address::Row(pointer, _) | Address::At(pointer, _)) = address else { return None };
        self.is_shard[pointer.0].then_some(())?;
        let mut sources =
            self.old[self.at + 1..].iter().map_while(|instruction| match instruction {
                Instruction::Compute(_, _, from) => Some(&from[..]),
                Instruction::IfLarge(_) => Some(&[][..]),
                _ => None,
            });
        sources.position(|from| from.contains(&Place::Memory(address)))
    }

    /// The register that is free, or else whose row is needed last, and how long that is from now.
    fn spare(&self) -> Option<(usize, usize)> {
        if let Some(register) = self.find(Content::Free) {
            return Some((usize::MAX, register));
        }
        let wait = |(register, content): (usize, &Content)| match *content {
            Content::Row(address) if !self.sources.contains(&register) => {
                Some((self.next_use(address).unwrap_or(usize::MAX), register))
            }
            _ => None,
        };
        self.registers.iter().enumerate().filter_map(wait).max()
    }

    fn is_worth_keeping(&self, address: Address) -> bool {
        self.next_use(address).zip(self.spare()).is_some_and(|(wait, (other, _))| wait < other)
    }

    fn find(&self, content: Content) -> Option<usize> {
        self.registers.iter().position(|&held| held == content)
    }

    fn holding(&mut self, content: Content) -> usize {
        self.find(content).unwrap_or_else(|| self.take(content))
    }

    fn take(&mut self, content: Content) -> usize {
        let end =
            if let Content::Temporary(number) = content { self.last_uses[number] } else { self.at };
        let free =
            (0..self.registers.len()).filter(|&register| self.registers[register] == Content::Free);
        let soonest_claimed = free
            .filter(|&register| self.claims[register] >= end)
            .min_by_key(|&register| self.claims[register]);
        let evicted = || {
            self.spare()
                .map(|(_, register)| register)
                .filter(|&register| self.claims[register] >= end)
        };
        let register =
            soonest_claimed.or_else(evicted).expect("the kernel needs too many registers");
        self.registers[register] = content;
        register
    }

    /// Frees what no later instruction needs.
    fn release(&mut self) {
        for register in 0..self.registers.len() {
            let is_done = match self.registers[register] {
                Content::Temporary(number) => self.last_uses[number] <= self.at,
                Content::Row(address) => {
                    self.sources.contains(&register) && self.next_use(address).is_none()
                }
                _ => false,
            };
            if is_done {
                self.registers[register] = Content::Free;
            }
        }
        self.sources.clear();
    }
}
