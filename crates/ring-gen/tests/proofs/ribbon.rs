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

pub fn fill(machine: &mut Machine, p: usize, less: bool, code: &Code) {
    machine.word(p / 2);
    let inputs = Vec::from_iter((0..=usize::from(less)).map(|_| machine.shard()));
    let first = machine.column();
    machine.word_past_last(p as i64 * ROW);
    let change = |at| {
        let less = |old, it: &i64| filled(machine, it + at, p).plus(&old, true);
        (first + at, inputs.iter().rfold(Column::zero(p), less))
    };
    let expected = Vec::from_iter(strips(code).map(change));
    machine.run(code);
    for (at, Column(rows)) in expected {
        assert_eq!(machine.take(at, ROW, 2 * p - 1), [&rows[..], &rows[..p - 1]].concat());
    }
}

pub fn add(machine: &mut Machine, p: usize, outputs: usize, code: &Code) {
    machine.word(p / 2);
    let shards = Vec::from_iter((0..outputs).map(|_| machine.shard()));
    let mut expected = Vec::new();
    for shard in shards {
        let run = machine.column();
        for at in strips(code) {
            let sum = filled(machine, shard + at, p).plus(&filled(machine, run + at, p), false);
            expected.push((shard + at, sum));
        }
    }
    machine.run(code);
    expected
        .into_iter()
        .for_each(|(at, sum)| assert_eq!(machine.take(at, ROW, p - 1), sum.0[..p - 1]));
}
