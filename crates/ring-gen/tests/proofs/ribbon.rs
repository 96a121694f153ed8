//! What the kernels that take all the strips of a whole block compute.

use ring_gen::code::Code;
use ring_gen::frame::PACKET;

use crate::formal::Column;
use crate::machine::Machine;

const ROW: i64 = PACKET as i64;

fn strips(code: &Code) -> impl Iterator<Item = i64> + use<> {
    (0..ROW).step_by(code.target.vector_bytes())
}

/// Gives a place the stored rows of any column.
fn filled(machine: &mut Machine, start: i64, p: usize) -> Column {
    let column = machine.any_column(p);
    machine.put(start, ROW, &column.0[..p - 1]);
    column
}

pub fn prove(machine: &mut Machine, p: usize, less: bool, code: &Code) {
    let shifts = [0, 1, p as i64 - 1];
    machine.word(p / 2);
    let first = machine.column();
    machine.word_past_last(p as i64 * ROW);
    machine.word(shifts.len());
    let start = first - machine.start_of_scratch();
    machine.table(shifts.map(|shift| start + shift * ROW));
    let shards = Vec::from_iter((0..4 + usize::from(less)).map(|n| machine.listed_shard(n)));
    let (inputs, outputs) = shards.split_at(1 + usize::from(less));
    let mut expected = Vec::new();
    for at in strips(code) {
        let change = inputs
            .iter()
            .fold(Column::zero(p), |old, it| filled(machine, it + at, p).plus(&old, true));
        for (output, shift) in outputs.iter().zip(shifts) {
            let sum = filled(machine, output + at, p).plus(&change.shifted(shift as isize), false);
            expected.push((output + at, sum.0[..p - 1].to_vec()));
        }
        expected.push((first + at, [&change.0[..], &change.0[..p - 1]].concat()));
    }
    machine.run(code);
    expected.into_iter().for_each(|(at, rows)| assert_eq!(machine.take(at, ROW, rows.len()), rows));
}
