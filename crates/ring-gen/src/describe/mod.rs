//! What each kernel computes, written once for every target.

mod bytes;
mod cascade;
mod columns;
mod delay;
mod fetch;
mod held;
mod mend;
mod mix;
mod multiply;
mod ribbon;
mod slide;
mod sums;
mod sweep;
mod tally;
mod turns;
mod update;

use crate::code::{Code, Instruction, Kind};
use crate::{Kernel, Target};

pub(crate) fn describe(target: Target, kernel: Kernel) -> Code {
    let mut described = Code::new(target);
    let code = &mut described;
    match kernel {
        Kernel::Sweep { prime, first, powers, inputs, resumes, stores, streams } => {
            let powers = first.into()..(first + powers).into();
            sweep::sweep(code, prime.into(), powers, inputs.into(), resumes, stores, streams)
        }
        Kernel::Held { prime, column, action } => {
            held::act(code, prime.into(), column.into(), action)
        }
        Kernel::Mend { prime, inputs, lost } => mend::mend(code, prime.into(), inputs.into(), lost),
        Kernel::Sums { prime, powers } => sums::sums(code, prime.into(), powers.into()),
        Kernel::Clear => columns::clear(code),
        Kernel::Read { negated, less } => columns::read(code, negated, less),
        Kernel::Deduct => columns::deduct(code),
        Kernel::Centre => columns::centre(code),
        Kernel::Write { added, subtracted } => columns::write(code, &signs(added, subtracted)),
        Kernel::WriteAdding { added, subtracted } => {
            columns::add_to_shard(code, &signs(added, subtracted))
        }
        Kernel::Combine { added, subtracted } => columns::combine(code, &signs(added, subtracted)),
        Kernel::Divide { added, subtracted } => columns::divide(code, &signs(added, subtracted)),
        Kernel::Multiply { rows, splits } => multiply::multiply(code, rows.into(), splits),
        Kernel::Slide { powers } => slide::slide(code, powers.into()),
        Kernel::Wrap => tally::wrap(code),
        Kernel::Tally { stores, rows } => tally::tally(code, stores, rows.into()),
        Kernel::Cascade { stages, backward, starts, ends } => {
            cascade::cascade(code, stages.into(), backward, starts, ends)
        }
        Kernel::Update { prime, stride } => update::update(code, prime.into(), stride.into()),
        Kernel::Ribbon { less } => ribbon::fill(code, less),
        Kernel::RibbonAdd { outputs } => ribbon::add(code, outputs.into()),
        Kernel::Mix { vectors } => mix::mix(code, vectors.into()),
        Kernel::Flat { vectors, fetches, streams } => {
            bytes::flat(code, vectors.into(), fetches, streams)
        }
        Kernel::MaskedFlat => bytes::masked_flat(code),
        Kernel::Field { outputs, adds, affine } => bytes::field(code, outputs.into(), adds, affine),
        Kernel::Product { rows, vectors } => bytes::product(code, rows.into(), vectors.into()),
        Kernel::Again { ends } => {
            let back = code.operand("back", Kind::Count);
            code.push(Instruction::NextStrip(back));
            code.instructions.extend(ends.then_some(Instruction::NextRound));
        }
        Kernel::Next => code.push(Instruction::NextRound),
    }
    described
}

/// For each term, whether it is subtracted.
fn signs(added: u8, subtracted: u8) -> Vec<bool> {
    (0..added + subtracted).map(|n| n >= added).collect()
}
