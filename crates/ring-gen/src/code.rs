//! The instructions that kernels are described in, before and after registers are allocated.

use crate::Target;
use crate::frame::{OPERANDS, PACKET};

/// One of the [`POINTERS`] general registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pointer(pub usize);

/// As many as x86-64 has left over.
pub const POINTERS: usize = 10;

/// Where a vector lies in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Address {
    /// So many bytes on.
    At(Pointer, usize),
    /// So many times the pass's pitch on. A target with masks touches only the pass's bytes there.
    Row(Pointer, usize),
    /// The same, with the next byte too if those are odd in number. Intel's cores store 16-bit words under
    /// a mask in fewer steps than bytes. That byte may start the next row, which must be stored later.
    EvenRow(Pointer, usize),
    /// As far on from the first pointer as this entry of the order at the second says.
    Listed(Pointer, Pointer, usize),
    /// The same, but as many entries further on as a loop has turns to go.
    #[allow(missing_docs, reason = "as above")]
    Counted { base: Pointer, order: Pointer, count: Pointer, entry: usize },
}

/// What holds a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// That very register.
    Register(usize),
    /// Any register, from the first mention to the last.
    Temporary(usize),
    /// Memory.
    Memory(Address),
}

/// What is computed from some places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// Zero, from nothing.
    Zero,
    /// The one source.
    Copy,
    /// The same, stored past the caches at an address aligned to 16 bytes. It spoils the source.
    Stream,
    /// The sum in each lane.
    Add,
    /// The first less the second in each lane.
    Subtract,
    /// The first times the factor in this word of the op, or else times the third. The second is
    /// overwritten.
    Scale(Option<usize>),
    /// A 64-bit integer from memory, ready to scale by.
    Factor,
    /// Two equal 16-bit words from memory, again and again.
    Words,
    /// The high byte of each word, as a word.
    HighBytes,
    /// The low half of the product in each word.
    MultiplyWords,
    /// Bitwise.
    Xor,
    /// Bitwise.
    And,
    /// The bits of the second that the first lacks.
    AndNot,
    /// The high nibble of each byte as its low one, under any other four bits.
    HighNibbles,
    /// Sixteen bytes from memory, again and again.
    Table,
    /// For each byte of the second, that entry of the first.
    Lookup,
    /// Each byte of the first times the matrix of 8 by 8 bits at the second.
    Affine,
}

/// What a pointer is set to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// This word of the op.
    Word(usize),
    /// The place in the shard that this word names.
    Shard(usize),
    /// The scratch, plus this word if there is one.
    Scratch(Option<usize>),
    /// The routine's tables, plus this word.
    Table(usize),
    /// Another pointer.
    Pointer(Pointer),
    /// The first pointer, plus the entry of a table that the second points to.
    Listed(Pointer, Pointer),
    /// So many times the pitch.
    Pitches(usize),
    /// The offset of the strip.
    Offset,
    /// The pass's number of turns.
    Turns,
    /// How many whole blocks those make, if each is a strip.
    Blocks,
    /// The address of the pass's mask.
    Mask,
    /// The frame's list of shards.
    Shards,
}

/// How far a pointer moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    /// So many bytes.
    Bytes(usize),
    /// So many times the pitch.
    Rows(isize),
    /// As many bytes as this word of the op says.
    WordBytes(usize),
    /// This word of the op times the pitch.
    WordRows(usize),
    /// From one strip's scratch to the next one's.
    Strip,
}

/// An instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// Sets a place from some others.
    Compute(Operation, Place, Vec<Place>),
    /// Sets a pointer.
    Bind(Pointer, Source),
    /// Moves a pointer.
    Advance(Pointer, Distance),
    /// Sets the first pointer to the third plus the shard at the second, which moves on to the next.
    NextShard(Pointer, Pointer, Pointer),
    /// Runs up to the `End` as often as the pointer says, which may be never.
    Repeat(Pointer),
    /// Counts that pointer down.
    End(Pointer),
    /// Sets the pointer to the shard that this word names, or if it is 0 skips to the `EndIf`.
    IfShard(Pointer, usize),
    /// Skips to the `EndIf` unless, with so many turns left, the strip is the last of its block.
    IfLastStrip(Pointer),
    /// Ends either of those.
    EndIf,
    /// Skips past the `Otherwise` unless the pitch is a packet.
    IfWhole,
    /// Ends the kernel.
    Otherwise,
    /// A hint that the line so many bytes on, which need not exist, will be used.
    Prefetch(Pointer, usize),
    /// The same at each `step` of so many `bytes`, from `ahead` on. With a step of two lines, bit 5 of the
    /// pointer chooses the odd lines or the even, so that strips share them however a shard is aligned.
    #[allow(missing_docs, reason = "as above")]
    PrefetchLines { shard: Pointer, ahead: usize, bytes: usize, step: usize },
    /// Runs some hints if the frame's shards are large. A pointer that they set must be set again.
    IfLarge(Vec<Instruction>),
    /// If the round has another strip, starts it as many bytes back as this word says.
    NextStrip(usize),
    /// Goes on to the next round or pass.
    NextRound,
}

impl Instruction {
    /// What it reads, and then what it writes.
    pub(crate) fn places(&self) -> impl Iterator<Item = &Place> + Clone {
        let (to, from) = match self {
            Self::Compute(_, to, from) => (Some(to), &from[..]),
            _ => (None, &[][..]),
        };
        from.iter().chain(to)
    }
}

/// What an operand is. Each has a type of its name in `ring-simd`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A number of things, or of bytes.
    Count,
    /// Something to multiply lanes by.
    Factor,
    /// A shard, by the offset of its address in the frame.
    Shard,
    /// The same, or 0 for none.
    Position,
    /// An offset in the scratch.
    Column,
    /// An offset in the routine's tables.
    Table,
    /// Two words: a column and its order.
    Term,
    /// Any other memory.
    Address,
}

/// A place, and whether it is subtracted.
pub(crate) type Term = (Place, bool);

/// The code of one kernel.
#[derive(Clone, Debug)]
pub struct Code {
    /// Its instruction set.
    pub target: Target,
    /// What it does.
    pub instructions: Vec<Instruction>,
    /// Its operands in order. Neighbours with one name make a list.
    pub operands: Vec<(&'static str, Kind)>,
    /// The length of its op.
    pub words: usize,
    /// The registers below this one hold columns throughout. Others do from their first mention.
    pub reserved: usize,
    pub(crate) pointers: usize,
    temporaries: usize,
}

impl Code {
    pub(crate) fn new(target: Target) -> Self {
        let (instructions, operands) = (Vec::new(), Vec::new());
        Self {
            target,
            instructions,
            operands,
            words: OPERANDS,
            reserved: 0,
            pointers: 0,
            temporaries: 0,
        }
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = &Place> {
        self.instructions.iter().flat_map(Instruction::places)
    }

    pub(crate) fn push(&mut self, instruction: Instruction) {
        self.instructions.push(instruction);
    }

    /// Declares the next operand, and returns its first word.
    pub(crate) fn operand(&mut self, name: &'static str, kind: Kind) -> usize {
        let first = self.words;
        self.operands.push((name, kind));
        self.words += if kind == Kind::Term { 2 } else { 1 };
        first
    }

    pub(crate) fn pointer(&mut self) -> Pointer {
        assert!(self.pointers < POINTERS, "too many pointers");
        self.pointers += 1;
        Pointer(self.pointers - 1)
    }

    pub(crate) fn bound(&mut self, source: Source) -> Pointer {
        let pointer = self.pointer();
        self.push(Instruction::Bind(pointer, source));
        pointer
    }

    // Each of these declares the next operand, and sets a pointer from it.

    pub(crate) fn count(&mut self, name: &'static str) -> Pointer {
        let word = self.operand(name, Kind::Count);
        self.bound(Source::Word(word))
    }

    pub(crate) fn address(&mut self, name: &'static str) -> Pointer {
        let word = self.operand(name, Kind::Address);
        self.bound(Source::Word(word))
    }

    pub(crate) fn shard(&mut self, name: &'static str) -> Pointer {
        let word = self.operand(name, Kind::Shard);
        self.bound(Source::Shard(word))
    }

    pub(crate) fn column(&mut self, name: &'static str) -> Pointer {
        let word = self.operand(name, Kind::Column);
        self.bound(Source::Scratch(Some(word)))
    }

    pub(crate) fn table(&mut self, name: &'static str) -> Pointer {
        let word = self.operand(name, Kind::Table);
        self.bound(Source::Table(word))
    }

    /// A column and its order.
    pub(crate) fn term(&mut self, name: &'static str) -> (Pointer, Pointer) {
        let word = self.operand(name, Kind::Term);
        (self.bound(Source::Scratch(Some(word))), self.bound(Source::Table(word + 1)))
    }

    /// The pass's mask as a vector, unless the target masks the rows of shards by itself.
    pub(crate) fn mask(&mut self, spare: Pointer) -> Option<Place> {
        (!self.target.has_masks()).then(|| {
            self.push(Instruction::Bind(spare, Source::Mask));
            self.compute(Operation::Copy, &[spare.at(0)])
        })
    }

    pub(crate) fn masked(&mut self, value: Place, mask: Option<Place>) -> Place {
        mask.map_or(value, |mask| self.compute(Operation::And, &[mask, value]))
    }

    pub(crate) fn temporary(&mut self) -> Place {
        self.temporaries += 1;
        Place::Temporary(self.temporaries - 1)
    }

    pub(crate) fn set(&mut self, to: Place, operation: Operation, from: &[Place]) {
        self.push(Instruction::Compute(operation, to, from.to_vec()));
    }

    /// The same into a new temporary.
    pub(crate) fn compute(&mut self, operation: Operation, from: &[Place]) -> Place {
        let to = self.temporary();
        self.set(to, operation, from);
        to
    }

    pub(crate) fn copy(&mut self, to: Place, from: Place) {
        self.set(to, Operation::Copy, &[from]);
    }

    /// `to` += ±`term`.
    pub(crate) fn add(&mut self, to: Place, term: Term) {
        self.sum(to, &[(to, false), term]);
    }

    /// Sets `to` to the sum of the terms. Only the last instruction writes it.
    pub(crate) fn sum(&mut self, to: Place, terms: &[Term]) {
        let mut terms = terms.to_vec();
        let mut sum = match terms.iter().position(|&(_, negated)| !negated) {
            Some(first) => terms.remove(first).0,
            None => self.compute(Operation::Zero, &[]),
        };
        if terms.is_empty() {
            self.copy(to, sum);
        }
        for (n, &(term, negated)) in terms.iter().enumerate() {
            let next = if n + 1 == terms.len() { to } else { self.temporary() };
            self.set(
                next,
                if negated { Operation::Subtract } else { Operation::Add },
                &[sum, term],
            );
            sum = next;
        }
    }

    /// `to` = `from` times the factor in a word. The two must differ.
    pub(crate) fn scale(&mut self, to: Place, from: Place, word: usize) {
        let spare = self.temporary();
        self.set(to, Operation::Scale(Some(word)), &[from, spare]);
    }

    /// So many rows of the scratch, from a pointer on.
    pub(crate) fn rows(&self, start: Pointer, count: usize) -> Vec<Place> {
        (0..count).map(|t| start.at(t * self.target.vector_bytes())).collect()
    }

    /// So many rows of a shard, to be stored in their order.
    pub(crate) fn output_rows(&self, shard: Pointer, count: usize) -> Vec<Place> {
        let row = |t| match self.target.has_masks() && t + 1 < count {
            true => Place::Memory(Address::EvenRow(shard, t)),
            false => shard.row(t),
        };
        (0..count).map(row).collect()
    }

    pub(crate) fn advance(&mut self, pointer: Pointer, distance: Distance) {
        self.push(Instruction::Advance(pointer, distance));
    }

    pub(crate) fn repeat(&mut self, count: Pointer, body: impl FnOnce(&mut Self)) {
        self.push(Instruction::Repeat(count));
        body(self);
        self.push(Instruction::End(count));
    }
}

impl Pointer {
    pub(crate) fn at(self, bytes: usize) -> Place {
        Place::Memory(Address::At(self, bytes))
    }

    pub(crate) fn row(self, t: usize) -> Place {
        Place::Memory(Address::Row(self, t))
    }

    /// The same for a whole block, from an offset within its rows.
    pub(crate) fn whole_rows(self, offset: usize, count: usize) -> Vec<Place> {
        (0..count).map(|t| self.at(offset + t * PACKET)).collect()
    }

    pub(crate) fn listed(self, order: Self, entry: usize) -> Place {
        Place::Memory(Address::Listed(self, order, entry))
    }
}
