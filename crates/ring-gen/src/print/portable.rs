//! Rust functions over the vectors of `wide`, by way of the types in `ring-simd`'s `portable` module.

use super::emit;
use crate::code::{Address, Code, Distance, Instruction, Operation, Place, Pointer, Source};
use crate::frame::{self, pass, routine};
use crate::{Kernel, Target};

/// The functions are generic over the lane, so those of the first serve all.
pub(super) fn functions(
    out: &mut String,
    printed: &mut Vec<Kernel>,
    lane: usize,
    kernels: &[Kernel],
    texts: impl Iterator<Item = String>,
) -> String {
    let mut names = String::new();
    for (&kernel, text) in kernels.iter().zip(texts) {
        let name = kernel.to_string().replace(' ', "_").replace('=', "");
        names += &format!("{name}::<{lane}>, ");
        if !printed.contains(&kernel) {
            printed.push(kernel);
            emit!(*out, "unsafe fn {name}<const LANE: usize>(&op: &At) -> *const u64 {{");
            emit!(
                *out,
                "// SAFETY: the caller gives an op that keeps the contract of this kernel."
            );
            emit!(*out, "unsafe {{\n{text}}}\n}}");
        }
    }
    format!("Entry::Functions(&[{names}])")
}

pub(super) fn kernel(code: &Code) -> String {
    let names = |prefix: &str, count: usize| {
        (0..count).map(|n| format!("mut {prefix}{n}, ")).collect::<String>()
    };
    let mut out = String::new();
    emit!(out, "let ({}): ({});", names("v", 16), "Vector<LANE>, ".repeat(16));
    emit!(out, "let ({}): ({});", names("p", 10), "*mut u8, ".repeat(10));
    for instruction in &code.instructions {
        match *instruction {
            Instruction::Compute(operation, to, ref from) => compute(&mut out, operation, to, from),
            Instruction::Bind(pointer, source) => emit!(out, "p{} = {};", pointer.0, bound(source)),
            Instruction::Advance(pointer, distance) => {
                let bytes = match distance {
                    Distance::Bytes(bytes) => bytes.to_string(),
                    Distance::Rows(rows) => format!("{rows} * op.pitch as isize"),
                    Distance::WordBytes(n) => format!("{} as isize", word(n)),
                    Distance::WordRows(n) => format!("({} as usize * op.pitch) as isize", word(n)),
                    Distance::Strip => {
                        format!("*op.routine.add({}) as isize", routine::STRIP_DISTANCE)
                    }
                };
                emit!(out, "p{0} = p{0}.wrapping_offset({bytes});", pointer.0);
            }
            Instruction::NextShard(Pointer(to), Pointer(list), Pointer(offset)) => {
                emit!(out, "p{to} = pointer(*p{list}.cast()).wrapping_add(p{offset}.addr());");
                emit!(out, "p{list} = p{list}.wrapping_add(8);");
            }
            Instruction::Repeat(count) => emit!(out, "while !p{}.is_null() {{", count.0),
            Instruction::End(count) => emit!(out, "p{0} = p{0}.wrapping_sub(1);\n}}", count.0),
            Instruction::IfLastStrip(turns) => {
                emit!(out, "if p{}.addr() % {} == 1 {{", turns.0, code.target.strips())
            }
            Instruction::EndIf => emit!(out, "}}"),
            Instruction::Prefetch(..)
            | Instruction::PrefetchLines { .. }
            | Instruction::IfLarge(_) => {}
            Instruction::NextStrip(back) => {
                emit!(
                    out,
                    "if op.next_strip() {{ return op.words.byte_sub({} as usize); }}",
                    word(back)
                )
            }
            Instruction::NextRound => return out + "core::ptr::null()\n",
            Instruction::IfShard(..) | Instruction::IfWhole | Instruction::Otherwise => {
                unreachable!("the portable target has no such kernel")
            }
        }
    }
    emit!(out, "op.words.add({})", code.words);
    out
}

fn word(n: usize) -> String {
    format!("(*op.words.add({n}))")
}

fn bound(source: Source) -> String {
    let cell = |n: usize| format!("*op.frame.add({n})");
    let value = match source {
        Source::Pointer(other) => return format!("p{}", other.0),
        Source::Listed(base, table) => return format!("listed(p{}, p{}, 0)", base.0, table.0),
        Source::Shards => return format!("op.frame.add({}).cast()", frame::SHARDS),
        Source::Word(n) => word(n),
        Source::Shard(n) => {
            format!(
                "(*op.frame.byte_add({} as usize)).wrapping_add({})",
                word(n),
                cell(frame::OFFSET)
            )
        }
        Source::Scratch(None) => cell(frame::SCRATCH),
        Source::Scratch(Some(n)) => format!("{} + {}", cell(frame::SCRATCH), word(n)),
        Source::Pitches(_) => unreachable!("only x86 keeps these in pointers"),
        Source::Offset => cell(frame::OFFSET),
        Source::Table(n) => format!("*op.routine.add({}) + {}", routine::TABLES, word(n)),
        Source::Turns => format!("(*op.pass)[{}]", pass::TURNS),
        Source::Blocks => format!("(*op.pass)[{}] / {}", pass::TURNS, Target::Portable.strips()),
        Source::Mask => format!("(*op.pass)[{}]", pass::MASK),
    };
    format!("pointer({value})")
}

fn compute(out: &mut String, operation: Operation, to: Place, from: &[Place]) {
    let place = |place: &Place| match *place {
        Place::Register(number) => format!("v{number}"),
        Place::Memory(Address::At(pointer, bytes)) => format!("p{}.add({bytes})", pointer.0),
        Place::Memory(Address::Row(pointer, t)) => format!("p{}.add({t} * op.pitch)", pointer.0),
        Place::Memory(Address::Listed(base, order, entry)) => {
            format!("listed(p{}, p{}, {entry})", base.0, order.0)
        }
        Place::Memory(Address::Counted { base, order, count, entry }) => {
            format!("listed(p{}, p{}, p{}.addr() + {entry})", base.0, order.0, count.0)
        }
        Place::Memory(Address::EvenRow(..)) => unreachable!("portable code has no masks"),
        Place::Temporary(_) => unreachable!("registers have been allocated"),
    };
    let (result, sources) = (place(&to), from.iter().map(place).collect::<Vec<_>>());
    match (operation, to, from) {
        (Operation::Copy, Place::Memory(_), _) => emit!(*out, "{}.store({result});", sources[0]),
        (Operation::Copy, _, [Place::Memory(_)]) => {
            emit!(*out, "{result} = Vector::load({});", sources[0])
        }
        (Operation::Copy, ..) => emit!(*out, "{result} = {};", sources[0]),
        (Operation::Zero, ..) => emit!(*out, "{result} = Vector::ZERO;"),
        (Operation::Add, ..) => emit!(*out, "{result} = {}.plus({});", sources[0], sources[1]),
        (Operation::Subtract, ..) => {
            emit!(*out, "{result} = {}.minus({});", sources[0], sources[1])
        }
        (Operation::Xor, ..) => {
            emit!(*out, "{result} = Vector({}.0 ^ {}.0);", sources[0], sources[1])
        }
        (Operation::And, ..) => {
            emit!(*out, "{result} = Vector({}.0 & {}.0);", sources[0], sources[1])
        }
        (Operation::AndNot, ..) => {
            emit!(*out, "{result} = Vector(!{}.0 & {}.0);", sources[0], sources[1])
        }
        (Operation::Factor, ..) => {
            emit!(*out, "{result} = Vector::splat({}.cast::<u64>().read_unaligned());", sources[0])
        }
        (Operation::Scale(factor), ..) => {
            let factor = factor
                .map_or_else(|| sources[2].clone(), |n| format!("Vector::splat({})", word(n)));
            emit!(*out, "{result} = {}.times({factor});", sources[0]);
        }
        (
            Operation::Stream
            | Operation::Words
            | Operation::HighBytes
            | Operation::MultiplyWords
            | Operation::HighNibbles
            | Operation::Table
            | Operation::Lookup
            | Operation::Affine,
            ..,
        ) => unreachable!("the portable target has no such kernel"),
    }
}
