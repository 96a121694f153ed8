//! Makes the rows of shards addressable. The pitch is known only at run time, so an instruction can
//! reach just a few rows from its pointer, and the pointer must walk along.

use crate::code::{Address, Code, Distance, Instruction, POINTERS, Place, Pointer};
use crate::frame::PACKET;

/// x86 scales the pitch, or three times the pitch, by 1, 2, 4 or 8.
pub(crate) const REACH: [usize; 8] = [0, 1, 2, 3, 4, 6, 8, 12];

fn row(instruction: &mut Instruction) -> Option<(Pointer, &mut usize)> {
    let Instruction::Compute(_, to, from) = instruction else { return None };
    from.iter_mut().chain([to]).find_map(|place| match place {
        Place::Memory(Address::Row(pointer, t)) => Some((*pointer, t)),
        _ => None,
    })
}

pub(crate) fn walk(code: &mut Code) {
    let mut old = std::mem::take(&mut code.instructions);
    let rows: Vec<_> = old.iter_mut().map(|old| row(old).map(|(at, t)| (at, *t))).collect();
    let reaches = |from: usize, t: usize| t >= from && REACH.contains(&(t - from));
    let mut positions = [0; POINTERS];
    for (at, mut instruction) in old.into_iter().enumerate() {
        if let Some((pointer, t)) = row(&mut instruction) {
            let position = &mut positions[pointer.0];
            if !reaches(*position, *t) {
                let later = rows[at..].iter().flatten().filter(|row| row.0 == pointer);
                let served =
                    |&from: &usize| later.clone().take_while(|row| reaches(from, row.1)).count();
                let best =
                    REACH.iter().filter_map(|&reach| t.checked_sub(reach)).max_by_key(served);
                let best = best.unwrap_or(*t);
                code.advance(pointer, Distance::Rows(best as isize - *position as isize));
                *position = best;
            }
            *t -= *position;
        }
        match instruction {
            Instruction::Bind(pointer, _) | Instruction::IfShard(pointer, _) => {
                positions[pointer.0] = 0
            }
            Instruction::PrefetchIfLarge(pointer, ref mut bytes, _) => {
                *bytes -= positions[pointer.0] * PACKET
            }
            // Each turn of a loop starts alike.
            Instruction::Repeat(_) | Instruction::End(_) => {
                for (pointer, position) in
                    positions.iter_mut().enumerate().filter(|(_, at)| **at != 0)
                {
                    code.advance(
                        Pointer(pointer),
                        Distance::Rows(-(std::mem::take(position) as isize)),
                    );
                }
            }
            _ => {}
        }
        code.push(instruction);
    }
}
