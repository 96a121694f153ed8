//! AArch64 with NEON.
//!
//! x0 has the frame and x1 the op. Twelve registers have the multiples of the pitch that rows can reach,
//! and x9 and x22 are spare.

use super::assembly::{Dialect, Objects};
use super::emit;
use crate::Target;
use crate::code::{Address, Code, Distance, Instruction, Operation, Place, Pointer, Source};
use crate::frame::{self, pass, routine};
use crate::walk::NEON_MULTIPLES;

const POINTERS: [&str; 10] = ["x10", "x11", "x12", "x13", "x14", "x15", "x16", "x17", "x20", "x21"];

const PITCHES: [&str; *NEON_MULTIPLES.end()] =
    ["x2", "x3", "x4", "x5", "x6", "x7", "x8", "x23", "x24", "x25", "x26", "x27"];

pub(super) const DIALECT: Dialect = Dialect { enter, table };

const JUMP: &str = "ldr x9, [x1]\nbr x9";

/// `hint #34` is `bti c`.
fn table(objects: Objects) -> &'static str {
    match objects {
        Objects::Elf => "hint #34\nadrp x0, 4f\nadd x0, x0, :lo12:4f\nret",
        Objects::MachO | Objects::Coff => "hint #34\nadr x0, 4f\nret",
    }
}

/// The compiler saves the registers, and says where for an unwinder.
fn enter(_: Target, _: Objects) -> String {
    let (at, start) = (8 * frame::PASS, start_pass());
    format!(
        r#"unsafe extern "C" fn enter(frame: *mut u64) {{
// SAFETY: the caller gives a frame whose passes keep the contracts of their kernels.
unsafe {{ core::arch::asm!("ldr x9, [x0, #{at}]\n{start}\nldr x9, [x1]\nblr x9\n5:",
in("x0") frame, out("x20") _, out("x21") _, out("x22") _, out("x23") _, out("x24") _, out("x25") _,
out("x26") _, out("x27") _, clobber_abi("C")) }}
}}"#
    )
}

/// Starts the pass that x9 points to, or goes to label 5 if that is the end mark.
fn start_pass() -> String {
    let [at, offset, zeros, tables] =
        [frame::PASS, frame::OFFSET, frame::ZEROS, frame::TABLES].map(|cell| 8 * cell);
    let [routine, start, pitch] = [pass::ROUTINE, pass::START, pass::PITCH].map(|word| 8 * word);
    let [own_tables, ops] = [routine::TABLES, routine::OPS].map(|word| 8 * word);
    let sum = |n: usize| {
        format!("add {}, {}, {}\n", PITCHES[n - 1], PITCHES[n / 2 - 1], PITCHES[n.div_ceil(2) - 1])
    };
    let multiples: String = NEON_MULTIPLES.skip(1).map(sum).collect();
    format!(
        "ldr x1, [x9, #{routine}]\ncbz x1, 5f\nstr x9, [x0, #{at}]\nldr x2, [x9, #{pitch}]
ldr x10, [x1, #{own_tables}]\nstr x10, [x0, #{tables}]\nadd x1, x1, #{ops}
{multiples}ldr x10, [x9, #{start}]\nldr x11, [x0, #{offset}]\nstr x10, [x0, #{offset}]
ldr x12, [x0, #{zeros}]\nadd x12, x12, x11\nsub x12, x12, x10\nstr x12, [x0, #{zeros}]"
    )
}

fn next_round(out: &mut String) {
    let [at, offset, zeros] = [frame::PASS, frame::OFFSET, frame::ZEROS].map(|cell| 8 * cell);
    let [routine, step, rounds, size] =
        [pass::ROUTINE, pass::STEP, pass::ROUNDS, pass::WORDS].map(|word| 8 * word);
    emit!(*out, "ldr x9, [x0, #{at}]\nldr x10, [x9, #{rounds}]\nsubs x10, x10, #1\nb.eq 6f");
    emit!(*out, "str x10, [x9, #{rounds}]\nldr x10, [x9, #{step}]\nldr x1, [x9, #{routine}]");
    move_cell(out, offset, "add", "x10");
    move_cell(out, zeros, "sub", "x10");
    emit!(*out, "ldr x9, [x1, #{}]!\nbr x9", 8 * routine::OPS);
    emit!(*out, "6:\nadd x9, x9, #{size}\n{}\n{JUMP}\n5:\nret", start_pass());
}

fn move_cell(out: &mut String, cell: usize, operation: &str, by: &str) {
    emit!(*out, "ldr x11, [x0, #{cell}]\n{operation} x11, x11, {by}\nstr x11, [x0, #{cell}]");
}

/// After the last strip, the frame is put back to the first.
fn next_strip(out: &mut String, back: usize) {
    let [at, offset, scratch, strip] =
        [frame::PASS, frame::OFFSET, frame::SCRATCH, frame::STRIP].map(|cell| 8 * cell);
    let [routine, turns, distance] =
        [pass::ROUTINE, pass::TURNS, routine::STRIP_DISTANCE].map(|word| 8 * word);
    emit!(*out, "ldr x9, [x0, #{at}]\nldr x12, [x9, #{routine}]\nldr x12, [x12, #{distance}]");
    emit!(
        *out,
        "ldr x10, [x0, #{strip}]\nadd x13, x10, #1\nldr x9, [x9, #{turns}]\ncmp x13, x9\nb.hs 7f"
    );
    emit!(*out, "str x13, [x0, #{strip}]");
    move_cell(out, offset, "add", "#16");
    move_cell(out, scratch, "add", "x12");
    emit!(
        *out,
        "ldr x9, [x1, #{}]\nsub x1, x1, x9\n{JUMP}\n7:\nstr xzr, [x0, #{strip}]\nmul x12, x12, x10",
        8 * back
    );
    move_cell(out, offset, "sub", "x10, lsl #4");
    move_cell(out, scratch, "sub", "x12");
}

pub(super) fn kernel(lane: usize, code: &Code) -> String {
    // `bti jc`, which lets a hardened program jump here, and which older CPUs skip.
    let mut text = String::from("hint #38\n");
    let jump = format!("ldr x9, [x1, #{}]!\nbr x9", 8 * code.words);
    code.instructions.iter().for_each(|line| instruction(&mut text, lane, &jump, line));
    if code.instructions.last() != Some(&Instruction::NextRound) {
        emit!(text, "{jump}");
    }
    text
}

fn instruction(out: &mut String, lane: usize, jump: &str, line: &Instruction) {
    match *line {
        Instruction::Compute(operation, to, ref from) => compute(out, lane, operation, to, from),
        Instruction::Bind(pointer, source) => bind(out, name(pointer), source),
        Instruction::Advance(pointer, distance) => advance(out, name(pointer), distance),
        Instruction::NextShard(to, list, offset) => {
            let (to, list, offset) = (name(to), name(list), name(offset));
            emit!(*out, "ldr {to}, [{list}], #8\nadd {to}, {to}, {offset}");
        }
        Instruction::IfShard(pointer, word) => {
            emit!(*out, "ldr x9, [x1, #{}]\ncbz x9, 7f", 8 * word);
            bind(out, name(pointer), Source::Shard(word));
        }
        Instruction::IfLastStrip(turns) => {
            emit!(
                *out,
                "sub x9, {}, #1\ntst x9, #{}\nb.ne 7f",
                name(turns),
                Target::Neon.strips() - 1
            )
        }
        Instruction::IfWhole => emit!(*out, "cmp x2, #{}\nb.ne 8f", frame::PACKET),
        Instruction::Otherwise => emit!(*out, "{jump}\n8:"),
        Instruction::EndIf => emit!(*out, "7:"),
        Instruction::Repeat(count) => emit!(*out, "cbz {}, 7{1}f\n6{1}:", name(count), count.0),
        Instruction::End(count) => {
            emit!(*out, "subs {0}, {0}, #1\nb.ne 6{1}b\n7{1}:", name(count), count.0)
        }
        Instruction::Prefetch(pointer, bytes) => {
            emit!(*out, "prfm pldl1keep, [{}, #{bytes}]", name(pointer))
        }
        Instruction::PrefetchLines { shard, ahead, bytes, step } => {
            let shard = name(shard);
            emit!(*out, "add x22, {shard}, #{ahead}");
            if step > frame::PACKET {
                emit!(*out, "eor x9, {shard}, {shard}, lsl #1\nand x9, x9, #64\nadd x22, x22, x9");
            }
            emit!(*out, "mov x9, #{bytes}\n3:\nprfm pldl1keep, [x22]");
            emit!(*out, "add x22, x22, #{step}\nsubs x9, x9, #{step}\nb.ne 3b");
        }
        Instruction::IfLarge(ref hints) => {
            emit!(*out, "ldr x9, [x0, #{}]\ncbz x9, 9f", 8 * frame::ARE_LARGE);
            hints.iter().for_each(|hint| instruction(out, lane, jump, hint));
            emit!(*out, "9:");
        }
        Instruction::NextStrip(back) => next_strip(out, back),
        Instruction::NextRound => next_round(out),
    }
}

fn name(pointer: Pointer) -> &'static str {
    POINTERS[pointer.0]
}

fn pitches(count: usize) -> Option<&'static str> {
    PITCHES.get(count.checked_sub(1)?).copied()
}

fn bind(out: &mut String, to: &str, source: Source) {
    let [offset, scratch, shards] =
        [frame::OFFSET, frame::SCRATCH, frame::SHARDS].map(|cell| 8 * cell);
    let add = |out: &mut String, base: &str, at: usize| {
        emit!(*out, "ldr x9, [{base}, #{at}]\nadd {to}, {to}, x9")
    };
    match source {
        Source::Word(word) => emit!(*out, "ldr {to}, [x1, #{}]", 8 * word),
        Source::Shard(word) => {
            emit!(*out, "ldr {to}, [x1, #{}]\nldr {to}, [x0, {to}]", 8 * word);
            add(out, "x0", offset);
        }
        Source::Scratch(word) => {
            emit!(*out, "ldr {to}, [x0, #{scratch}]");
            word.iter().for_each(|word| add(out, "x1", 8 * word));
        }
        Source::Pointer(other) => emit!(*out, "mov {to}, {}", name(other)),
        Source::Listed(base, table) => {
            emit!(*out, "ldr w9, [{}]\nadd {to}, {}, x9", name(table), name(base))
        }
        Source::Pitches(_) => unreachable!("only x86 lacks registers for these"),
        Source::Offset => emit!(*out, "ldr {to}, [x0, #{offset}]"),
        Source::Table(word) => {
            emit!(*out, "ldr {to}, [x0, #{}]", 8 * frame::TABLES);
            add(out, "x1", 8 * word);
        }
        Source::Turns | Source::Mask => {
            let word = if source == Source::Turns { pass::TURNS } else { pass::MASK };
            emit!(*out, "ldr {to}, [x0, #{}]\nldr {to}, [{to}, #{}]", 8 * frame::PASS, 8 * word)
        }
        Source::Blocks => {
            bind(out, to, Source::Turns);
            emit!(*out, "lsr {to}, {to}, #{}", Target::Neon.strips().ilog2())
        }
        Source::Shards => emit!(*out, "add {to}, x0, #{shards}"),
    }
}

fn advance(out: &mut String, pointer: &str, distance: Distance) {
    match distance {
        Distance::Bytes(bytes) => emit!(*out, "add {pointer}, {pointer}, #{bytes}"),
        Distance::Rows(rows) => match pitches(rows.unsigned_abs()) {
            Some(pitches) => emit!(
                *out,
                "{} {pointer}, {pointer}, {pitches}",
                if rows < 0 { "sub" } else { "add" }
            ),
            None => emit!(*out, "mov x9, #{rows}\nmadd {pointer}, x9, x2, {pointer}"),
        },
        Distance::WordBytes(word) => {
            emit!(*out, "ldr x9, [x1, #{}]\nadd {pointer}, {pointer}, x9", 8 * word)
        }
        Distance::WordRows(word) => {
            emit!(*out, "ldr x9, [x1, #{}]\nmadd {pointer}, x9, x2, {pointer}", 8 * word)
        }
        Distance::Strip => {
            let [at, routine, distance] =
                [frame::PASS, pass::ROUTINE, routine::STRIP_DISTANCE].map(|word| 8 * word);
            emit!(*out, "ldr x9, [x0, #{at}]\nldr x9, [x9, #{routine}]\nldr x9, [x9, #{distance}]");
            emit!(*out, "add {pointer}, {pointer}, x9")
        }
    }
}

fn address(out: &mut String, address: Address) -> String {
    match address {
        Address::EvenRow(..) => unreachable!("NEON has no masks"),
        Address::Row(pointer, 0) => format!("[{}]", name(pointer)),
        Address::At(pointer, bytes) => format!("[{}, #{bytes}]", name(pointer)),
        Address::Row(pointer, t) => {
            format!("[{}, {}]", name(pointer), pitches(t).expect("the row is in reach"))
        }
        Address::Counted { base, order, count, entry } => {
            let (order, count) = (name(order), name(count));
            match entry {
                0 => emit!(*out, "ldr w9, [{order}, {count}, lsl #2]"),
                _ => emit!(*out, "add x9, {order}, {count}, lsl #2\nldr w9, [x9, #{}]", 4 * entry),
            }
            format!("[{}, x9]", name(base))
        }
        Address::Listed(base, order, entry) => {
            emit!(*out, "ldr w9, [{}, #{}]", name(order), 4 * entry);
            format!("[{}, x9]", name(base))
        }
    }
}

fn compute(out: &mut String, lane: usize, operation: Operation, to: Place, from: &[Place]) {
    let number = |place: &Place| match place {
        Place::Register(number) => *number,
        _ => unreachable!("arithmetic is on registers"),
    };
    let lanes = ["16b", "8h", "4s", "2d"][lane.ilog2() as usize];
    if let (Operation::Factor, &[Place::Memory(Address::At(factors, bytes))]) = (operation, from) {
        if bytes > 0 {
            emit!(*out, "add x9, {}, #{bytes}", name(factors));
        }
        let at = if bytes > 0 { "x9" } else { name(factors) };
        return emit!(*out, "ld1r {{v{}.{lanes}}}, [{at}]", number(&to));
    }
    if let (Place::Memory(at), &[register]) | (register, &[Place::Memory(at)]) = (to, from) {
        let (mnemonic, at) =
            (if to == Place::Memory(at) { "str" } else { "ldr" }, address(out, at));
        return emit!(*out, "{mnemonic} q{}, {at}", number(&register));
    }

    let (to, from) = (number(&to), from.iter().map(number).collect::<Vec<_>>());
    let mut binary = |mnemonic: &str, lanes: &str| {
        emit!(*out, "{mnemonic} v{to}.{lanes}, v{}.{lanes}, v{}.{lanes}", from[0], from[1]);
    };
    match operation {
        Operation::Add => binary("add", lanes),
        Operation::Subtract => binary("sub", lanes),
        Operation::Xor => binary("eor", "16b"),
        Operation::And => binary("and", "16b"),
        Operation::AndNot => emit!(*out, "bic v{to}.16b, v{}.16b, v{}.16b", from[1], from[0]),
        Operation::Zero => emit!(*out, "movi v{to}.2d, #0"),
        Operation::Copy => emit!(*out, "mov v{to}.16b, v{}.16b", from[0]),
        Operation::HighNibbles => emit!(*out, "ushr v{to}.16b, v{}.16b, #4", from[0]),
        Operation::Lookup => emit!(*out, "tbl v{to}.16b, {{v{}.16b}}, v{}.16b", from[0], from[1]),
        // NEON has no product of 64-bit lanes.
        Operation::Scale(word) if lane == 8 => {
            match word {
                Some(word) => emit!(*out, "ldr x22, [x1, #{}]", 8 * word),
                None => emit!(*out, "umov x22, v{}.d[0]", from[2]),
            }
            for n in 0..2 {
                emit!(*out, "umov x9, v{}.d[{n}]\nmul x9, x9, x22\nins v{to}.d[{n}], x9", from[0]);
            }
        }
        Operation::Scale(None) => {
            emit!(*out, "mul v{to}.{lanes}, v{}.{lanes}, v{}.{lanes}", from[0], from[2])
        }
        Operation::Scale(Some(word)) => {
            emit!(*out, "add x9, x1, #{}\nld1r {{v{}.{lanes}}}, [x9]", 8 * word, from[1]);
            emit!(*out, "mul v{to}.{lanes}, v{}.{lanes}, v{}.{lanes}", from[0], from[1]);
        }
        Operation::Stream | Operation::Table | Operation::Factor | Operation::Affine => {
            unreachable!("these touch memory")
        }
        Operation::Words | Operation::HighBytes | Operation::MultiplyWords => {
            unreachable!("NEON multiplies bytes")
        }
    }
}
