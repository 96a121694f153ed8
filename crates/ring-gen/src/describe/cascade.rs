//! Divides or multiplies a polynomial of columns by a few factors 1 - S⁻ⁱy, for any prime.
//!
//! Four columns and up to four stages make a grid with one addition in each cell. A row goes through
//! the whole grid in registers, so only its edges touch memory.

use super::delay::Delay;
use crate::code::{Code, Distance, Operation, Place, Pointer};

struct Grid {
    backward: bool,
    starts: bool,
    ends: bool,
    scratch: Pointer,
    columns: [Pointer; 4],
    states: Vec<Pointer>,
    /// For each stage, the state that each column but the last left.
    delays: Vec<[Delay; 3]>,
}

pub(super) fn cascade(code: &mut Code, stages: usize, backward: bool, starts: bool, ends: bool) {
    let (rows, scratch, columns) = (code.value(), code.column(), [(); 4].map(|()| code.value()));
    let states = (0..stages).map(|_| code.value()).collect();
    let delays = (0..stages).map(|i| [(); 3].map(|()| Delay::new(vec![None; i]))).collect();
    let mut grid = Grid { backward, starts, ends, scratch, columns, states, delays };
    // The rows before the first fill the delays. What they do not need of this is dropped.
    let lead = 3 * (stages - 1);
    (0..lead).for_each(|t| grid.row(code, t, false));
    code.repeat(rows, |code| {
        grid.row(code, lead, true);
        let orders = grid.columns.iter().chain(&grid.states);
        orders.for_each(|&order| code.advance(order, Distance::Bytes(size_of::<u32>())));
    });
}

impl Grid {
    fn row(&mut self, code: &mut Code, t: usize, is_in_loop: bool) {
        let (scratch, stages) = (self.scratch, self.states.len());
        let place = |order: &Pointer| scratch.listed(*order, t);
        let has_states = self.backward || !self.starts;
        let mut states: Vec<_> =
            self.states.iter().map(|order| has_states.then(|| place(order))).collect();
        for (j, column) in self.columns.iter().enumerate() {
            let has_columns = !self.backward || !self.starts;
            let mut value = has_columns.then(|| code.compute(Operation::Copy, &[place(column)]));
            for i in (0..stages).map(|n| if self.backward { stages - 1 - n } else { n }) {
                let state =
                    if j == 0 { states[i] } else { self.delays[i][j - 1].back(i, states[i]) };
                let terms = value.map(|value| (value, false)).into_iter();
                let terms: Vec<_> =
                    terms.chain(state.map(|state| (state, self.backward))).collect();
                let result = (!terms.is_empty()).then(|| code.temporary());
                result.iter().for_each(|&result| code.sum(result, &terms));
                if j > 0 {
                    self.delays[i][j - 1].push(code, states[i], is_in_loop);
                }
                (states[i], value) = (if self.backward { value } else { result }, result);
            }
            if is_in_loop && (self.backward || !self.ends) {
                store(code, place(column), value);
            }
        }
        if is_in_loop && !(self.backward && self.ends) {
            self.states
                .iter()
                .zip(states)
                .for_each(|(order, state)| store(code, place(order), state));
        }
    }
}

fn store(code: &mut Code, to: Place, value: Option<Place>) {
    match value {
        Some(value) => code.copy(to, value),
        None => code.set(to, Operation::Zero, &[]),
    }
}
