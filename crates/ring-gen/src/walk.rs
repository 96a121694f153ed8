//! Makes the rows of shards addressable. The pitch is known only at run time, so an instruction can
//! reach just a few rows from its pointer, and the pointer must walk along.

use crate::code::{Address, Code, Distance, Instruction, POINTERS, Place, Pointer, Source};

/// NEON has a register for each of these multiples of the pitch.
pub(crate) const NEON_MULTIPLES: std::ops::RangeInclusive<usize> = 1..=12;
/// x86 has the first two in registers, and a kernel may put the others in its spare pointers.
pub(crate) const X86_MULTIPLES: [usize; 5] = [1, 3, 5, 7, 9];
/// An x86 address can multiply a register by one of these.
pub(crate) const X86_SCALES: [usize; 4] = [1, 2, 4, 8];

pub(crate) fn walk(code: &mut Code) {
    if !code.target.is_x86() {
        return code.instructions =
            walked(&code.instructions, &Vec::from_iter(0..=*NEON_MULTIPLES.end()));
    }
    // The printer keeps the entries of orders in spare pointers.
    let has_orders = code.places().any(|it| matches!(it, Place::Memory(Address::Listed(..))));
    let spare = if has_orders { 0 } else { POINTERS - code.pointers };
    let with = |count: usize| {
        let reach = X86_MULTIPLES[..count].iter().flat_map(|n| X86_SCALES.map(|scale| n * scale));
        let bind = |(at, &n)| Instruction::Bind(Pointer(at), Source::Pitches(n));
        let binds = (code.pointers..).zip(&X86_MULTIPLES[2..count]).map(bind);
        let mut reach = Vec::from_iter(reach.chain([0]));
        reach.sort_unstable();
        Vec::from_iter(binds.chain(walked(&code.instructions, &reach)))
    };
    let mut best = with(2);
    // One more multiple could not save more than the moves that are left.
    if best.len() > code.instructions.len() + 2 {
        best = [best, with(X86_MULTIPLES.len().min(2 + spare))]
            .into_iter()
            .min_by_key(Vec::len)
            .unwrap_or_default();
    }
    code.instructions = best;
}

fn row(instruction: &mut Instruction) -> Option<(Pointer, &mut usize)> {
    let Instruction::Compute(_, to, from) = instruction else { return None };
    from.iter_mut().chain([to]).find_map(|place| match place {
        Place::Memory(Address::Row(pointer, t) | Address::EvenRow(pointer, t)) => {
            Some((*pointer, t))
        }
        _ => None,
    })
}

/// With moves of the pointers, so that each row is one of those in `reach`.
fn walked(old: &[Instruction], reach: &[usize]) -> Vec<Instruction> {
    let (mut old, mut new) = (old.to_vec(), Vec::new());
    let rows: Vec<_> = old.iter_mut().map(|old| row(old).map(|(at, t)| (at, *t))).collect();
    let reaches = |from: usize, t: usize| t >= from && reach.contains(&(t - from));
    let mut positions = [0; POINTERS];
    let advance = |pointer, from: &mut usize, to: usize| {
        Instruction::Advance(
            pointer,
            Distance::Rows(to as isize - std::mem::replace(from, to) as isize),
        )
    };
    for (at, mut instruction) in old.into_iter().enumerate() {
        if let Some((pointer, t)) = row(&mut instruction) {
            let position = &mut positions[pointer.0];
            if !reaches(*position, *t) {
                let later = rows[at..].iter().flatten().filter(|row| row.0 == pointer);
                let served =
                    |&from: &usize| later.clone().take_while(|row| reaches(from, row.1)).count();
                let best =
                    reach.iter().filter_map(|&reach| t.checked_sub(reach)).max_by_key(served);
                new.push(advance(pointer, position, best.unwrap_or(*t)));
            }
            *t -= *position;
        }
        match instruction {
            Instruction::Bind(pointer, _) | Instruction::IfShard(pointer, _) => {
                positions[pointer.0] = 0
            }
            // Each turn of a loop starts alike.
            Instruction::Repeat(_) | Instruction::End(_) => {
                let moved = positions.iter_mut().enumerate().filter(|(_, at)| **at != 0);
                new.extend(moved.map(|(pointer, position)| advance(Pointer(pointer), position, 0)));
            }
            _ => {}
        }
        new.push(instruction);
    }
    new
}
