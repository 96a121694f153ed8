//! Rust functions over the vectors of `wide`, by way of the types in `ring-simd`'s `portable` module.

use super::emit;
use crate::Kernel;
use crate::code::{Address, Code, Distance, Instruction, Operation, Place, Source};
use crate::frame::pass;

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
            Instruction::Bind(pointer, source) => {
                let value = match source {
                    Source::Word(word) => format!("op.value({word})"),
                    Source::Shard(word) => format!("op.shard({word})"),
                    Source::Scratch(word) => format!("op.scratch({word:?})"),
                    Source::Pointer(other) => format!("p{}", other.0),
                    Source::Offset => "op.offset()".into(),
                    Source::Table(word) => format!("op.table({word})"),
                    Source::Turns => format!("op.pass({})", pass::TURNS),
                    Source::Mask => format!("op.pass({})", pass::MASK),
                    Source::Shards => "op.shards()".into(),
                };
                emit!(out, "p{} = {value};", pointer.0);
            }
            Instruction::Advance(pointer, distance) => {
                let bytes = match distance {
                    Distance::Bytes(bytes) => bytes.to_string(),
                    Distance::Rows(rows) => format!("{rows} * op.pitch as isize"),
                    Distance::WordBytes(word) => format!("op.word({word}) as isize"),
                    Distance::WordRows(word) => {
                        format!("(op.word({word}) as usize * op.pitch) as isize")
                    }
                };
                emit!(out, "p{0} = p{0}.wrapping_offset({bytes});", pointer.0);
            }
            Instruction::NextShard(to, list, offset) => {
                emit!(
                    out,
                    "p{} = next_shard(&mut p{}).wrapping_add(p{}.addr());",
                    to.0,
                    list.0,
                    offset.0
                )
            }
            Instruction::Repeat(count) => emit!(out, "while !p{}.is_null() {{", count.0),
            Instruction::End(count) => emit!(out, "p{0} = p{0}.wrapping_sub(1);\n}}", count.0),
            Instruction::Prefetch(..) => {}
            Instruction::NextStrip(back) => {
                emit!(out, "if let Some(first) = op.next_strip({back}) {{ return first; }}")
            }
            Instruction::NextRound => return out + "core::ptr::null()\n",
            Instruction::IfShard(..)
            | Instruction::EndIf
            | Instruction::IfWhole
            | Instruction::Otherwise
            | Instruction::PrefetchIfLarge(..)
            | Instruction::Fence => unreachable!("the portable target has no such kernel"),
        }
    }
    emit!(out, "op.words.add({})", code.words);
    out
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
        (Operation::Xor, ..) => emit!(*out, "{result} = {}.xor({});", sources[0], sources[1]),
        (Operation::And, ..) => emit!(*out, "{result} = {}.and({});", sources[0], sources[1]),
        (Operation::AndNot, ..) => {
            emit!(*out, "{result} = {}.not().and({});", sources[0], sources[1])
        }
        (Operation::Factor, ..) => emit!(*out, "{result} = Vector::splat(*{}.cast());", sources[0]),
        (Operation::Scale(word), ..) => {
            let factor = word.map_or_else(
                || sources[2].clone(),
                |word| format!("Vector::splat(op.word({word}))"),
            );
            emit!(*out, "{result} = {}.times({factor});", sources[0]);
        }
        (
            Operation::Stream(_)
            | Operation::HighNibbles
            | Operation::Table
            | Operation::Lookup
            | Operation::Affine,
            ..,
        ) => unreachable!("the portable target has no such kernel"),
    }
}
