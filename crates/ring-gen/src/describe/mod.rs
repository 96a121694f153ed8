//! What each kernel computes, written once for every target.

mod bytes;
mod cascade;
mod columns;
mod delay;
mod held;
mod mix;
mod slide;
mod sums;
mod sweep;

use crate::code::{Code, Instruction};
use crate::{Kernel, Target};

pub(crate) fn describe(target: Target, kernel: Kernel) -> Code {
    let mut code = Code::new(target);
    let signs = |added: u8, subtracted: u8| -> Vec<bool> {
        (0..added + subtracted).map(|n| n >= added).collect()
    };
    match kernel {
        Kernel::Sweep { prime, powers, inputs, resumes, stores, streams } => sweep::sweep(
            &mut code,
            prime.into(),
            powers.into(),
            inputs.into(),
            resumes,
            stores,
            streams,
        ),
        Kernel::Held { prime, column, action } => {
            held::act(&mut code, prime.into(), column.into(), action)
        }
        Kernel::Deduct { prime } => held::deduct(&mut code, prime.into()),
        Kernel::Sums { prime, powers } => sums::sums(&mut code, prime.into(), powers.into()),
        Kernel::Clear => columns::clear(&mut code),
        Kernel::Read { negated } => columns::read(&mut code, negated),
        Kernel::Centre => columns::centre(&mut code),
        Kernel::Write { added, subtracted } => columns::write(&mut code, &signs(added, subtracted)),
        Kernel::Combine { added, subtracted } => {
            columns::combine(&mut code, &signs(added, subtracted))
        }
        Kernel::Divide { added, subtracted } => {
            columns::divide(&mut code, &signs(added, subtracted))
        }
        Kernel::Multiply => columns::multiply(&mut code),
        Kernel::Slide { powers } => slide::slide(&mut code, powers.into()),
        Kernel::Cascade { stages, backward, starts, ends } => {
            cascade::cascade(&mut code, stages.into(), backward, starts, ends)
        }
        Kernel::Mix { vectors } => mix::mix(&mut code, vectors.into()),
        Kernel::Flat { vectors, streams } => bytes::flat(&mut code, vectors.into(), streams),
        Kernel::Field { outputs } => bytes::field(&mut code, outputs.into()),
        Kernel::Product { rows, vectors } => bytes::product(&mut code, rows.into(), vectors.into()),
        Kernel::Stream { is_aligned } => bytes::stream(&mut code, is_aligned),
        Kernel::Prefetch => bytes::prefetch(&mut code),
        Kernel::Fence => code.push(Instruction::Fence),
        Kernel::Next => code.push(Instruction::NextRound),
    }
    code
}
