//! AVX2 and AVX-512 in Intel's syntax.
//!
//! r8 has the frame, rsi the op, rdx the pitch and rcx three times that. rax is spare.

use super::assembly::{Dialect, Objects};
use super::emit;
use crate::Target;
use crate::code::{Address, Code, Distance, Instruction, Operation, Place, Pointer, Source};
use crate::frame::{self, pass, routine};
use crate::walk::{X86_MULTIPLES, X86_SCALES};

/// The first are used most, so they are those that take the fewest bytes in an AVX2 address.
const POINTERS: [&str; 10] = ["rbx", "rdi", "r9", "r10", "r11", "r14", "r15", "r13", "r12", "rbp"];

// The registers that have a pass's masks.
const BYTES: &str = "k1";
const EVEN_LANES: &str = "k2";
const EVEN_WORDS: &str = "k3";

/// AVX2 code jumps to its next line at least this often. Zen 3 runs long kernels faster for it, as it
/// would if only a taken jump led back into its cache of decoded instructions.
const STRAIGHT_LINES: usize = 56;

pub(super) const DIALECT: Dialect =
    Dialect { enter, table: |_| "endbr64\nlea rax, [rip + 4f]\nret" };

/// It saves every register that the kernels use, and says where for an unwinder.
fn enter(target: Target, objects: Objects) -> String {
    const SAVED: [&str; 6] = ["rbp", "rbx", "r12", "r13", "r14", "r15"];
    let is_windows = objects == Objects::Coff;
    let mut text =
        String::from(if is_windows { ".seh_proc {enter}\n" } else { ".cfi_startproc\n" });
    text += "endbr64\n";
    for name in SAVED {
        match is_windows {
            true => emit!(text, "push {name}\n.seh_pushreg {name}"),
            false => {
                emit!(text, "push {name}\n.cfi_adjust_cfa_offset 8\n.cfi_rel_offset {name}, 0")
            }
        }
    }
    text += if is_windows { ".seh_endprologue\n" } else { "" };
    // rbp is the last pointer that a kernel takes, so the others keep the chain of frames whole.
    emit!(text, "lea rbp, [rsp + 40]\nmov r8, rdi\nmov rax, [r8 + {}]", 8 * frame::PASS);
    emit!(text, "{}\ncall [rsi]\n5:\nvzeroupper", start_pass(target));
    for name in SAVED.iter().rev() {
        match is_windows {
            true => emit!(text, "pop {name}"),
            false => emit!(text, "pop {name}\n.cfi_adjust_cfa_offset -8\n.cfi_restore {name}"),
        }
    }
    let (end, operand) =
        if is_windows { (".seh_endproc", ", enter = sym enter") } else { (".cfi_endproc", "") };
    format!(
        "#[unsafe(naked)]\nunsafe extern \"sysv64\" fn enter(frame: *mut u64) {{
core::arch::naked_asm!(\"{text}ret\n{end}\"{operand})\n}}"
    )
}

/// Starts the pass that rax points to, or goes to label 5 if that is the end mark.
fn start_pass(target: Target) -> String {
    let [at, offset, zeros, tables] =
        [frame::PASS, frame::OFFSET, frame::ZEROS, frame::TABLES].map(|cell| 8 * cell);
    let [routine, start, pitch] = [pass::ROUTINE, pass::START, pass::PITCH].map(|word| 8 * word);
    let [own_tables, ops] = [routine::TABLES, routine::OPS].map(|word| 8 * word);
    let masks =
        [(BYTES, pass::MASK), (EVEN_LANES, pass::EVEN_LANES), (EVEN_WORDS, pass::EVEN_WORDS)]
            .map(|(register, word)| format!("kmovq {register}, [rax + {}]\n", 8 * word));
    let mask = if target.has_masks() { masks.concat() } else { String::new() };
    format!(
        "mov rsi, [rax + {routine}]\ntest rsi, rsi\njz 5f\nmov [r8 + {at}], rax
mov rdi, [rsi + {own_tables}]\nmov [r8 + {tables}], rdi\nadd rsi, {ops}
{mask}mov rdx, [rax + {pitch}]\nlea rcx, [rdx + 2 * rdx]
mov rdi, [rax + {start}]\nmov r9, [r8 + {offset}]\nmov [r8 + {offset}], rdi\nsub r9, rdi\nadd [r8 + {zeros}], r9"
    )
}

fn next_round(out: &mut String, target: Target) {
    let [at, offset, zeros] = [frame::PASS, frame::OFFSET, frame::ZEROS].map(|cell| 8 * cell);
    let [routine, step, rounds, size] =
        [pass::ROUTINE, pass::STEP, pass::ROUNDS, pass::WORDS].map(|word| 8 * word);
    emit!(
        *out,
        "mov rax, [r8 + {at}]\ndec qword ptr [rax + {rounds}]\njz 6f\nmov rdi, [rax + {step}]"
    );
    emit!(*out, "add [r8 + {offset}], rdi\nsub [r8 + {zeros}], rdi\nmov rsi, [rax + {routine}]");
    emit!(*out, "add rsi, {}\njmp [rsi]", 8 * routine::OPS);
    emit!(*out, "6:\nadd rax, {size}\n{}\njmp [rsi]\n5:\nret", start_pass(target));
}

/// After the last strip, the frame is put back to the first.
fn next_strip(out: &mut String, vector: usize, back: usize) {
    let [at, offset, scratch, strip] =
        [frame::PASS, frame::OFFSET, frame::SCRATCH, frame::STRIP].map(|cell| 8 * cell);
    let [routine, turns, distance] =
        [pass::ROUTINE, pass::TURNS, routine::STRIP_DISTANCE].map(|word| 8 * word);
    emit!(*out, "mov rdi, [r8 + {at}]\nmov r9, [rdi + {routine}]\nmov r9, [r9 + {distance}]");
    emit!(*out, "mov rax, [r8 + {strip}]\nlea r10, [rax + 1]\ncmp r10, [rdi + {turns}]\njae 7f");
    emit!(
        *out,
        "mov [r8 + {strip}], r10\nadd qword ptr [r8 + {offset}], {vector}\nadd [r8 + {scratch}], r9"
    );
    emit!(*out, "sub rsi, [rsi + {}]\njmp [rsi]\n7:\nmov qword ptr [r8 + {strip}], 0", 8 * back);
    emit!(
        *out,
        "imul r9, rax\nsub [r8 + {scratch}], r9\nshl rax, {}\nsub [r8 + {offset}], rax",
        vector.ilog2()
    );
}

/// An entry of an order.
type Entry = (Pointer, usize);

fn entry_of(place: &Place) -> Option<Entry> {
    match *place {
        Place::Memory(Address::Listed(_, order, entry) | Address::Counted { order, entry, .. }) => {
            Some((order, entry))
        }
        _ => None,
    }
}

struct Printer<'a> {
    out: String,
    target: Target,
    is_wide: bool,
    lane: usize,
    /// What goes on to the next op.
    jump: String,
    /// The registers that can keep an entry from a load to a store, rax first, and what they have.
    spares: Vec<(&'static str, Option<Entry>)>,
    /// The registers that have a multiple of the pitch.
    multiples: Vec<(&'static str, usize)>,
    later: &'a [Instruction],
}

pub(super) fn kernel(lane: usize, code: &Code) -> String {
    // A cascade touches no shard, so it can borrow the registers of the pitch.
    let borrows =
        code.places().any(|place| matches!(place, Place::Memory(Address::Counted { .. })));
    let (at, pitch) = (8 * frame::PASS, 8 * pass::PITCH);
    let (borrowed, restore): (&[_], _) = match borrows {
        true => (
            &["rdx", "rcx"],
            format!("mov rdx, [r8 + {at}]\nmov rdx, [rdx + {pitch}]\nlea rcx, [rdx + 2 * rdx]\n"),
        ),
        false => (&[], String::new()),
    };
    let spares = ["rax"].iter().chain(borrowed).chain(&POINTERS[code.pointers..]);
    let mut printer = Printer {
        // It lets a hardened program jump here, and older CPUs skip it.
        out: "endbr64\n".into(),
        target: code.target,
        is_wide: code.target.vector_bytes() == 64,
        lane,
        jump: format!("{restore}add rsi, {}\njmp [rsi]", 8 * code.words),
        spares: spares.map(|&name| (name, None)).collect(),
        multiples: ["rdx", "rcx"].into_iter().zip(X86_MULTIPLES).collect(),
        later: &code.instructions,
    };
    while let Some(instruction) = printer.later.split_off_first() {
        printer.instruction(instruction);
    }
    if code.instructions.last() != Some(&Instruction::NextRound) {
        emit!(printer.out, "{}", printer.jump);
    }
    let mut straight = 0;
    let line = |line: &str| {
        straight = if line.ends_with(':') { 0 } else { straight + 1 };
        let jumps = !printer.is_wide && straight > STRAIGHT_LINES && line.starts_with('v');
        straight *= usize::from(!jumps);
        format!("{}{}", if jumps { "jmp 2f\n2:\n" } else { "" }, with_size(line))
    };
    printer.out.lines().map(line).collect()
}

/// The assembler tries every size on a memory operand that has none, which would double its time.
fn with_size(line: &str) -> String {
    let (mnemonic, operands) = line.split_once(' ').unwrap_or_default();
    let first = operands.split(',').next().unwrap_or_default();
    let size = match mnemonic {
        _ if operands.contains("ptr") => None,
        "vmovdqu" | "vmovdqu8" | "vmovdqu16" | "vmovdqu64" | "vpaddb" | "vpaddw" | "vpaddd"
        | "vpaddq" | "vpsubb" | "vpsubw" | "vpsubd" | "vpsubq" => {
            ["zmm", "ymm"].into_iter().find(|size| operands.contains(size))
        }
        "mov" | "add" if first.starts_with('e') || first.ends_with('d') => Some("d"),
        "mov" | "add" if first.starts_with('r') => Some("q"),
        "jmp" => Some("q"),
        _ => None,
    };
    size.map_or(line.into(), |size| line.replacen('[', &format!("{size}word ptr ["), 1)) + "\n"
}

fn name(pointer: Pointer) -> &'static str {
    POINTERS[pointer.0]
}

impl Printer<'_> {
    /// So many times the pitch, if an address can have that.
    fn pitches(&self, count: usize) -> Option<String> {
        self.multiples.iter().find_map(|&(register, n)| {
            match X86_SCALES.into_iter().find(|it| it * n == count)? {
                1 => Some(register.into()),
                scale => Some(format!("{scale} * {register}")),
            }
        })
    }

    fn advance(&mut self, pointer: &str, distance: Distance) {
        let line = match distance {
            Distance::Bytes(bytes) => format!("add {pointer}, {bytes}"),
            Distance::Rows(rows) => match self.pitches(rows.unsigned_abs()) {
                Some(pitches) if rows > 0 => format!("lea {pointer}, [{pointer} + {pitches}]"),
                Some(pitches) if !pitches.contains('*') => format!("sub {pointer}, {pitches}"),
                _ => format!("imul rax, rdx, {rows}\nadd {pointer}, rax"),
            },
            Distance::WordBytes(word) => format!("add {pointer}, [rsi + {}]", 8 * word),
            Distance::WordRows(word) => {
                format!("mov rax, [rsi + {}]\nimul rax, rdx\nadd {pointer}, rax", 8 * word)
            }
            Distance::Strip => {
                let [at, routine, distance] =
                    [frame::PASS, pass::ROUTINE, routine::STRIP_DISTANCE].map(|word| 8 * word);
                format!(
                    "mov rax, [r8 + {at}]\nmov rax, [rax + {routine}]\nadd {pointer}, [rax + {distance}]"
                )
            }
        };
        emit!(self.out, "{line}");
    }

    fn instruction(&mut self, instruction: &Instruction) {
        if !matches!(instruction, Instruction::Compute(..)) {
            self.spares.iter_mut().for_each(|spare| spare.1 = None);
        }
        let out = &mut self.out;
        match *instruction {
            Instruction::Compute(operation, to, ref from) => self.compute(operation, to, from),
            Instruction::Bind(pointer, source) => self.bind(name(pointer), source),
            Instruction::Advance(pointer, distance) => self.advance(name(pointer), distance),
            Instruction::NextShard(to, list, offset) => {
                let (to, list, offset) = (name(to), name(list), name(offset));
                emit!(*out, "mov {to}, [{list}]\nadd {list}, 8\nadd {to}, {offset}");
            }
            Instruction::IfShard(pointer, word) => {
                emit!(*out, "mov {0}, [rsi + {1}]\ntest {0}, {0}\njz 7f", name(pointer), 8 * word);
                self.find_shard(name(pointer));
            }
            Instruction::IfLastStrip(turns) => {
                emit!(
                    *out,
                    "lea eax, [{} - 1]\ntest al, {}\njnz 7f",
                    name(turns),
                    self.target.strips() - 1
                )
            }
            Instruction::IfWhole => emit!(*out, "cmp edx, {}\njne 8f", frame::PACKET),
            Instruction::Otherwise => emit!(*out, "{}\n8:", self.jump),
            Instruction::EndIf => emit!(*out, "7:"),
            Instruction::Repeat(count) => {
                emit!(*out, "test {0}, {0}\njz 7{1}f\n6{1}:", name(count), count.0)
            }
            Instruction::End(count) => {
                emit!(*out, "dec {}\njnz 6{1}b\n7{1}:", name(count), count.0)
            }
            Instruction::Prefetch(pointer, bytes) => {
                emit!(*out, "prefetcht0 [{} + {bytes}]", name(pointer))
            }
            Instruction::PrefetchLines { shard, ahead, bytes, step } => {
                let shard = name(shard);
                match step > frame::PACKET {
                    true => emit!(
                        *out,
                        "lea eax, [{shard} + {shard}]\nxor rax, {shard}\nand eax, 64\nsub rax, {bytes}"
                    ),
                    false => emit!(*out, "mov rax, -{bytes}"),
                }
                emit!(
                    *out,
                    "3:\nprefetcht0 [{shard} + rax + {}]\nadd rax, {step}\njs 3b",
                    ahead + bytes
                );
            }
            Instruction::IfLarge(ref hints) => {
                emit!(*out, "cmp dword ptr [r8 + {}], 0\nje 9f", 8 * frame::ARE_LARGE);
                hints.iter().for_each(|hint| self.instruction(hint));
                emit!(self.out, "9:");
            }
            Instruction::NextStrip(back) => next_strip(out, self.target.vector_bytes(), back),
            Instruction::NextRound => next_round(out, self.target),
        }
    }

    fn bind(&mut self, to: &'static str, source: Source) {
        let [scratch, shards] = [frame::SCRATCH, frame::SHARDS].map(|cell| 8 * cell);
        let out = &mut self.out;
        match source {
            Source::Word(word) => emit!(*out, "mov {to}, [rsi + {}]", 8 * word),
            Source::Shard(word) => {
                emit!(*out, "mov {to}, [rsi + {}]", 8 * word);
                self.find_shard(to);
            }
            Source::Scratch(word) => {
                emit!(*out, "mov {to}, [r8 + {scratch}]");
                word.iter().for_each(|word| emit!(*out, "add {to}, [rsi + {}]", 8 * word));
            }
            Source::Pointer(other) => emit!(*out, "mov {to}, {}", name(other)),
            Source::Listed(base, table) => {
                emit!(*out, "mov eax, [{}]\nlea {to}, [{} + rax]", name(table), name(base))
            }
            Source::Pitches(n) => {
                emit!(*out, "imul {to}, rdx, {n}");
                self.multiples.push((to, n));
            }
            Source::Offset => emit!(*out, "mov {to}, [r8 + {}]", 8 * frame::OFFSET),
            Source::Table(word) => {
                emit!(
                    *out,
                    "mov {to}, [r8 + {}]\nadd {to}, [rsi + {}]",
                    8 * frame::TABLES,
                    8 * word
                )
            }
            Source::Turns | Source::Mask => {
                let word = if source == Source::Turns { pass::TURNS } else { pass::MASK };
                emit!(*out, "mov {to}, [r8 + {}]\nmov {to}, [{to} + {}]", 8 * frame::PASS, 8 * word)
            }
            Source::Blocks => {
                self.bind(to, Source::Turns);
                if !self.is_wide {
                    emit!(self.out, "shr {to}, 1");
                }
            }
            Source::Shards => emit!(*out, "lea {to}, [r8 + {shards}]"),
        }
    }

    /// Turns a shard operand into its address in this round.
    fn find_shard(&mut self, to: &str) {
        emit!(self.out, "mov {to}, [r8 + {to}]\nadd {to}, [r8 + {}]", 8 * frame::OFFSET);
    }

    fn address(&mut self, address: Address) -> String {
        match address {
            Address::EvenRow(pointer, t) => self.address(Address::Row(pointer, t)),
            Address::At(pointer, 0) | Address::Row(pointer, 0) => name(pointer).into(),
            Address::At(pointer, bytes) => format!("{} + {bytes}", name(pointer)),
            Address::Row(pointer, t) => {
                format!("{} + {}", name(pointer), self.pitches(t).expect("the row is in reach"))
            }
            Address::Listed(base, order, entry) | Address::Counted { base, order, entry, .. } => {
                let turns = if let Address::Counted { count, .. } = address {
                    format!(" + 4 * {}", name(count))
                } else {
                    String::new()
                };
                format!("{} + {}", name(base), self.load_entry((order, entry), &turns))
            }
        }
    }

    /// The register that has an entry, which replaces the one that is needed last.
    fn load_entry(&mut self, entry: Entry, turns: &str) -> &'static str {
        if let Some(&(name, _)) = self.spares.iter().find(|spare| spare.1 == Some(entry)) {
            return name;
        }
        let straight =
            self.later.iter().take_while(|line| matches!(line, Instruction::Compute(..)));
        let wait = |kept: Option<Entry>| {
            let mut entries = straight.clone().flat_map(Instruction::places).filter_map(entry_of);
            entries.position(|entry| Some(entry) == kept).unwrap_or(usize::MAX)
        };
        let spare =
            self.spares.iter_mut().rev().max_by_key(|spare| wait(spare.1)).expect("rax is spare");
        spare.1 = Some(entry);
        let low = match spare.0.as_bytes()[1].is_ascii_digit() {
            true => format!("{}d", spare.0),
            false => spare.0.replace('r', "e"),
        };
        emit!(self.out, "mov {low}, [{}{turns} + {}]", name(entry.0), 4 * entry.1);
        spare.0
    }

    fn place(&mut self, place: Place) -> String {
        match place {
            Place::Register(number) => {
                format!("{}mm{number}", if self.is_wide { 'z' } else { 'y' })
            }
            Place::Memory(address) => format!("[{}]", self.address(address)),
            Place::Temporary(_) => unreachable!("registers have been allocated"),
        }
    }

    /// With AVX-512, the mask for an instruction that touches a row.
    fn mask(&self, operation: Operation, to: Place, from: &[Place]) -> Option<&'static str> {
        let is_copy = operation == Operation::Copy;
        from.iter().chain([&to]).find_map(|place| match place {
            Place::Memory(Address::Row(..)) if is_copy || self.lane == 1 => Some(BYTES),
            Place::Memory(Address::EvenRow(..)) if is_copy => Some(EVEN_WORDS),
            Place::Memory(Address::Row(..) | Address::EvenRow(..)) => Some(EVEN_LANES),
            _ => None,
        })
    }

    fn compute(&mut self, operation: Operation, to: Place, from: &[Place]) {
        let mut places: Vec<String> =
            [to].iter().chain(from).map(|&place| self.place(place)).collect();
        let (lane, dwords) =
            (["b", "w", "d", "q"][self.lane.ilog2() as usize], if self.is_wide { "d" } else { "" });
        let mask = self.mask(operation, to, from).filter(|_| self.target.has_masks());
        if let Some(mask) = mask {
            let zeroes = if matches!(to, Place::Memory(_)) { "" } else { " {z}" };
            places[0] += &format!(" {{{mask}}}{zeroes}");
        }
        let mnemonic = match operation {
            Operation::Scale(word) => return self.scale(&places, word),
            Operation::Factor => {
                emit!(
                    self.out,
                    "vpbroadcast{} {}",
                    if lane == "b" { "w" } else { lane },
                    places.join(", ")
                );
                if self.lane == 1 {
                    emit!(self.out, "vpsllw {0}, {0}, 8", places[0]);
                }
                return;
            }
            Operation::Zero => {
                places = vec![places[0].clone(); 3];
                format!("vpxor{dwords}")
            }
            Operation::Copy if mask == Some(BYTES) => "vmovdqu8".into(),
            Operation::Copy if mask == Some(EVEN_WORDS) => "vmovdqu16".into(),
            Operation::Copy => if self.is_wide { "vmovdqu64" } else { "vmovdqu" }.into(),
            Operation::Stream => return self.stream(&places[0], &places[1]),
            Operation::Add => format!("vpadd{lane}"),
            Operation::Subtract => format!("vpsub{lane}"),
            Operation::Xor => format!("vpxor{dwords}"),
            Operation::And => format!("vpand{dwords}"),
            Operation::AndNot => format!("vpandn{dwords}"),
            Operation::HighNibbles | Operation::HighBytes => {
                places.push(if operation == Operation::HighBytes { "8" } else { "4" }.into());
                "vpsrlw".into()
            }
            Operation::Words => "vpbroadcastd".into(),
            Operation::MultiplyWords => "vpmullw".into(),
            Operation::Table => {
                if self.is_wide { "vbroadcasti32x4" } else { "vbroadcasti128" }.into()
            }
            Operation::Lookup => "vpshufb".into(),
            Operation::Affine => {
                places[2] = format!("qword ptr {}{{1to8}}, 0", places[2]);
                "vgf2p8affineqb".into()
            }
        };
        emit!(self.out, "{mnemonic} {}", places.join(", "));
    }

    /// In pieces of 16 bytes, which is as far as allocators align.
    fn stream(&mut self, to: &str, from: &str) {
        let (to, low) = (to.trim_end_matches(']'), from.replace(['y', 'z'], "x"));
        emit!(self.out, "vmovntdq {to}], {low}");
        for at in (16..self.target.vector_bytes()).step_by(16) {
            match self.is_wide {
                true => emit!(self.out, "valignq {from}, {from}, {from}, 2"),
                false => emit!(self.out, "vextracti128 {low}, {from}, 1"),
            }
            emit!(self.out, "vmovntdq {to} + {at}], {low}");
        }
    }

    fn scale(&mut self, places: &[String], word: Option<usize>) {
        let ([to, x, spare], out) = ([0, 1, 2].map(|n| &places[n]), &mut self.out);
        let (f, size) = (places.get(3).unwrap_or(spare), if self.lane == 8 { 'q' } else { 'd' });
        let load = word
            .map_or(String::new(), |word| format!("vpbroadcast{size} {f}, [rsi + {}]\n", 8 * word));
        match self.lane {
            // Each byte in turn is the low half of a 16-bit lane, and the factor the high half.
            1 => {
                emit!(
                    *out,
                    "{load}vpsrlw {to}, {x}, 8\nvpmullw {to}, {to}, {f}\nvpmullw {spare}, {f}, {x}"
                );
                emit!(*out, "vpsrlw {spare}, {spare}, 8\nvpaddb {to}, {to}, {spare}");
            }
            2 => emit!(*out, "{load}vpmullw {to}, {x}, {f}"),
            4 => emit!(*out, "{load}vpmulld {to}, {x}, {f}"),
            // Three products of 32-bit halves.
            _ => {
                emit!(
                    *out,
                    "{load}vpsrlq {to}, {x}, 32\nvpmuludq {to}, {to}, {f}\nvpsrlq {spare}, {f}, 32"
                );
                emit!(
                    *out,
                    "vpmuludq {spare}, {spare}, {x}\nvpaddq {to}, {to}, {spare}\nvpsllq {to}, {to}, 32"
                );
                emit!(*out, "{load}vpmuludq {spare}, {f}, {x}\nvpaddq {to}, {to}, {spare}");
            }
        }
    }
}
