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

pub fn read(machine: &mut Machine, p: usize, less: bool, code: &Code) {
    machine.word(p / 2);
    let (shard, less) = (machine.shard(), less.then(|| machine.shard()));
    let [first, second] = [(); 2].map(|()| machine.column());
    let difference = |at| {
        let less = less.map_or(Column::zero(p), |less| filled(machine, less + at, p));
        (at, filled(machine, shard + at, p).plus(&less, true))
    };
    let expected = Vec::from_iter(strips(code).map(difference));
    machine.run(code);
    for (at, column) in expected {
        assert_eq!(machine.take(first + at, ROW, p), column.0);
        assert_eq!(machine.take(second + at, ROW, p - 1), column.0[..p - 1]);
    }
}

pub fn add(machine: &mut Machine, p: usize, code: &Code) {
    machine.word(p / 2);
    let (from, shard) = (machine.column(), machine.shard());
    let sum = |at| (at, filled(machine, shard + at, p).plus(&filled(machine, from + at, p), false));
    let expected = Vec::from_iter(strips(code).map(sum));
    machine.run(code);
    for (at, column) in expected {
        assert_eq!(machine.take(shard + at, ROW, p - 1), column.0[..p - 1]);
    }
}
