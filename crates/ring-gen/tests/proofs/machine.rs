//! Runs a kernel's final instructions on formal sums. Reading anything that was not given or written
//! is a failure, and so is writing anywhere that the caller does not expect.

use std::collections::{BTreeMap, HashMap};

use ring_gen::code::{Address, Code, Distance, Instruction, Operation, POINTERS, Place, Source};
use ring_gen::frame::{OPERANDS, PACKET};

use crate::formal::{Atom, Column, Formal};

/// Regions are so far apart that nothing strays from one into another.
const REGION: i64 = 1 << 24;
const SHARD_LIST: i64 = -REGION;
/// Operands do not include these, so a kernel that forgets one misses its region.
const SCRATCH: i64 = 1000 * REGION;
const OFFSET: i64 = 2000 * REGION;
const TABLES: i64 = 3000 * REGION;
const MASK: i64 = 4000 * REGION;
/// How far apart the strips keep their columns.
pub const STRIP: i64 = REGION / 8;

pub struct Machine {
    pub pitch: i64,
    /// The distance between the rows of a scratch column.
    pub vector: i64,
    pub turns: i64,
    /// The addresses of rows that were not touched as such, and so would not be masked.
    pub unmasked: Vec<i64>,
    pub registers: Vec<Option<Formal>>,
    words: Vec<i64>,
    pointers: [Option<i64>; POINTERS],
    vectors: HashMap<i64, Formal>,
    integers: HashMap<i64, i64>,
    written: BTreeMap<i64, Formal>,
    /// Each address that was written, in order.
    pub stores: Vec<i64>,
    /// Each address that was loaded, and whether that was as an even row.
    loads: HashMap<i64, bool>,
    /// The rows whose first byte has been stored with the even row before them.
    overrun: Vec<i64>,
    count: usize,
}

impl Machine {
    pub fn new(pitch: usize, vector: usize) -> Self {
        Self {
            pitch: pitch as i64,
            vector: vector as i64,
            turns: 1,
            unmasked: Vec::new(),
            registers: vec![None; 32],
            words: vec![0; OPERANDS],
            pointers: [None; POINTERS],
            vectors: HashMap::new(),
            integers: HashMap::new(),
            written: BTreeMap::new(),
            stores: Vec::new(),
            loads: HashMap::new(),
            overrun: Vec::new(),
            count: 0,
        }
    }

    pub fn region(&mut self) -> i64 {
        self.count += 1;
        self.count as i64 * REGION
    }

    pub fn unknown(&mut self) -> Formal {
        self.count += 1;
        Formal::of(Atom::Unknown(self.count))
    }

    pub fn any_column(&mut self, p: usize) -> Column {
        let mut rows: Vec<Formal> = (1..p).map(|_| self.unknown()).collect();
        rows.push(rows.iter().cloned().fold(Formal::default(), |sum, row| sum - row));
        Column(rows)
    }

    pub fn word(&mut self, word: usize) {
        self.words.push(word as i64);
    }

    /// Adds an operand that is so much more than the one before.
    pub fn word_past_last(&mut self, distance: i64) {
        self.words.push(self.words[self.words.len() - 1] + distance);
    }

    pub fn address(&mut self, address: i64) {
        self.words.push(address);
    }

    /// Adds a shard as an operand, and returns where it is.
    pub fn shard(&mut self) -> i64 {
        let start = self.region();
        self.words.push(start);
        start + OFFSET
    }

    /// Adds a shard to the frame's list.
    pub fn listed_shard(&mut self, n: usize) -> i64 {
        let start = self.region();
        self.integers.insert(SHARD_LIST + 8 * n as i64, start);
        start + OFFSET
    }

    /// Adds a scratch column as an operand.
    pub fn column(&mut self) -> i64 {
        let start = self.region();
        self.words.push(start);
        start + SCRATCH
    }

    pub fn start_of_scratch(&self) -> i64 {
        SCRATCH
    }

    /// Adds a table of these integers as an operand, and returns where it is.
    pub fn table(&mut self, entries: impl IntoIterator<Item = i64>) -> i64 {
        let start = self.region();
        self.words.push(start);
        self.integers.extend((0..).zip(entries).map(|(n, entry)| (start + TABLES + 4 * n, entry)));
        start + TABLES
    }

    /// What is left of a value under the pass's mask. A target with masks applies it to each row.
    pub fn masked(&mut self, code: &Code, value: Formal) -> Formal {
        let mask = Formal::applied("mask", &[]);
        self.vectors.insert(MASK, mask.clone());
        if code.target.has_masks() { value } else { and(&value, &mask) }
    }

    /// Checks that a narrow row's vector was touched only under the mask, on a target that has one.
    pub fn assert_shards_are_masked(&self, code: &Code) {
        let is_shard = |address: &&i64| (OFFSET..TABLES).contains(*address);
        assert!(!code.target.has_masks() || self.unmasked.iter().find(is_shard).is_none());
    }

    pub fn put(&mut self, start: i64, step: i64, rows: &[Formal]) {
        self.vectors.extend((0..).zip(rows).map(|(t, row)| (start + t * step, row.clone())));
    }

    /// Takes note of so many rows that have been written, and returns them.
    pub fn take(&mut self, start: i64, step: i64, count: usize) -> Vec<Formal> {
        (0..count as i64)
            .map(|t| self.written.remove(&(start + t * step)).expect("a row is not written"))
            .collect()
    }

    pub fn assert_nothing_else_is_written(&self) {
        assert_eq!(self.written.keys().next(), None, "a store is out of place");
        assert_eq!(self.overrun.first(), None, "an even row is not followed by the next");
    }

    pub fn run(&mut self, code: &Code) {
        assert_eq!(self.words.len(), code.words, "the op has another length");
        let (lines, mut at) = (&code.instructions, 0);
        let after = |at: usize, end: &Instruction| {
            at + lines[at..].iter().position(|line| line == end).unwrap()
        };
        while let Some(line) = lines.get(at) {
            match *line {
                Instruction::Compute(operation, to, ref from) => self.compute(operation, to, from),
                Instruction::Bind(pointer, source) => {
                    self.pointers[pointer.0] = Some(self.source(source))
                }
                Instruction::Advance(pointer, distance) => {
                    self.advance(pointer.0, self.distance(distance))
                }
                Instruction::NextShard(to, list, offset) => {
                    self.pointers[to.0] =
                        Some(self.integers[&self.pointer(list.0)] + self.pointer(offset.0));
                    self.advance(list.0, 8);
                }
                Instruction::Repeat(count) if self.pointer(count.0) == 0 => {
                    at = after(at, &Instruction::End(count))
                }
                Instruction::End(count) => {
                    self.advance(count.0, -1);
                    if self.pointer(count.0) != 0 {
                        at = lines[..at]
                            .iter()
                            .rposition(|line| *line == Instruction::Repeat(count))
                            .unwrap();
                    }
                }
                Instruction::IfShard(_, word) if self.words[word] == 0 => {
                    at = after(at, &Instruction::EndIf)
                }
                Instruction::IfShard(pointer, word) => {
                    self.pointers[pointer.0] = Some(self.source(Source::Shard(word)))
                }
                Instruction::IfLastStrip(turns)
                    if (self.pointer(turns.0) - 1) % code.target.strips() as i64 != 0 =>
                {
                    at = after(at, &Instruction::EndIf)
                }
                Instruction::IfWhole if self.pitch != 64 => at = after(at, &Instruction::Otherwise),
                Instruction::Otherwise => return,
                _ => {}
            }
            at += 1;
        }
    }

    fn pointer(&self, number: usize) -> i64 {
        self.pointers[number].expect("a pointer is not set")
    }

    fn advance(&mut self, number: usize, distance: i64) {
        self.pointers[number] = Some(self.pointer(number) + distance);
    }

    fn source(&self, source: Source) -> i64 {
        match source {
            Source::Word(word) => self.words[word],
            Source::Shard(word) => self.words[word] + OFFSET,
            Source::Scratch(word) => SCRATCH + word.map_or(0, |word| self.words[word]),
            Source::Pointer(other) => self.pointer(other.0),
            Source::Listed(base, table) => {
                self.pointer(base.0) + self.integers[&self.pointer(table.0)]
            }
            Source::Pitches(n) => n as i64 * self.pitch,
            Source::Offset => OFFSET,
            Source::Table(word) => self.words[word] + TABLES,
            Source::Turns => self.turns,
            Source::Blocks => self.turns / (PACKET as i64 / self.vector),
            Source::Mask => MASK,
            Source::Shards => SHARD_LIST,
        }
    }

    fn distance(&self, distance: Distance) -> i64 {
        match distance {
            Distance::Bytes(bytes) => bytes as i64,
            Distance::Rows(rows) => rows as i64 * self.pitch,
            Distance::WordBytes(word) => self.words[word],
            Distance::WordRows(word) => self.words[word] * self.pitch,
            Distance::Strip => STRIP,
        }
    }

    fn locate(&self, address: Address) -> i64 {
        let listed = |base: usize, order: usize, entry: i64| {
            self.pointer(base) + self.integers[&(self.pointer(order) + 4 * entry)]
        };
        match address {
            Address::At(pointer, bytes) => self.pointer(pointer.0) + bytes as i64,
            Address::Row(pointer, t) | Address::EvenRow(pointer, t) => {
                self.pointer(pointer.0) + t as i64 * self.pitch
            }
            Address::Listed(base, order, entry) => listed(base.0, order.0, entry as i64),
            Address::Counted { base, order, count, entry } => {
                listed(base.0, order.0, self.pointer(count.0) + entry as i64)
            }
        }
    }

    fn read(&self, place: Place) -> Formal {
        let value = match place {
            Place::Register(number) => self.registers[number].as_ref(),
            Place::Memory(address) => self.vectors.get(&self.locate(address)),
            Place::Temporary(_) => None,
        };
        value
            .unwrap_or_else(|| panic!("{place:?} is read, but it is not set or is out of bounds"))
            .clone()
    }

    /// The byte after an even row gets back what was loaded with the row, or else is lost.
    fn follow_even_rows(&mut self, to: Place, from: &[Place]) {
        let locate = |place: &Place| match *place {
            Place::Memory(it) => Some((self.locate(it), matches!(it, Address::EvenRow(..)))),
            _ => None,
        };
        let (store, loads) = (locate(&to), Vec::from_iter(from.iter().filter_map(locate)));
        self.loads.extend(loads);
        let Some((address, is_even)) = store else { return };
        self.overrun.retain(|&row| row != address);
        if is_even {
            self.overrun.push(address + self.pitch);
            match self.loads.get(&address) {
                Some(was_even) => assert!(was_even, "a row is stored wider than it was loaded"),
                None => drop(self.vectors.remove(&(address + self.pitch))),
            }
        }
    }

    fn compute(&mut self, operation: Operation, to: Place, from: &[Place]) {
        let is_masked = matches!(operation, Operation::Copy | Operation::Add | Operation::Subtract);
        for place in from.iter().chain([&to]) {
            match *place {
                Place::Memory(Address::Row(..) | Address::EvenRow(..)) if is_masked => {}
                Place::Memory(address) => self.unmasked.push(self.locate(address)),
                _ => {}
            }
        }
        self.follow_even_rows(to, from);
        let source = |n: usize| self.read(from[n]);
        let value = match operation {
            Operation::Zero => Formal::default(),
            Operation::Copy
            | Operation::Stream
            | Operation::Table
            | Operation::Factor
            | Operation::Words => source(0),
            Operation::HighBytes => Formal::applied("high bytes", &[&source(0)]),
            Operation::MultiplyWords => Formal::applied("product", &[&source(0), &source(1)]),
            Operation::Add => source(0) + source(1),
            Operation::Xor => xor(&source(0), &source(1)),
            Operation::Subtract => source(0) - source(1),
            Operation::And => and(&source(0), &source(1)),
            Operation::AndNot => xor(&source(1), &and(&source(0), &source(1))),
            Operation::HighNibbles => Formal::applied("high", &[&source(0)]),
            Operation::Lookup => Formal::applied("lookup", &[&source(0), &source(1)]),
            Operation::Affine => Formal::applied("affine", &[&source(0), &source(1)]),
            Operation::Scale(Some(word)) => source(0).times(self.words[word] as u64),
            Operation::Scale(None) => Formal::applied("product", &[&source(0), &source(2)]),
        };
        if let (Operation::Scale(_), Place::Register(spare)) =
            (operation, from.get(1).copied().unwrap_or(to))
        {
            // It is printed as several instructions, which write the result and the spare early.
            assert!(
                !from.contains(&to) && from.iter().filter(|&&place| place == from[1]).count() == 1
            );
            self.registers[spare] = None;
        }
        if let (Operation::Stream, &[Place::Register(source)]) = (operation, from) {
            self.registers[source] = None;
        }
        match to {
            Place::Register(number) => self.registers[number] = Some(value),
            Place::Memory(address) => {
                let address = self.locate(address);
                self.stores.push(address);
                self.written.insert(address, value.clone());
                self.vectors.insert(address, value);
            }
            Place::Temporary(_) => panic!("a temporary has no register"),
        }
    }
}

pub fn and(a: &Formal, b: &Formal) -> Formal {
    Formal::applied("and", &[a.min(b), a.max(b)])
}

pub fn xor(a: &Formal, b: &Formal) -> Formal {
    match [a, b].map(|it| *it == Formal::default()) {
        [true, _] => b.clone(),
        [_, true] => a.clone(),
        _ => Formal::applied("xor", &[a.min(b), a.max(b)]),
    }
}
