//! Divides or multiplies a polynomial of columns by a few factors 1 - S⁻ⁱy, for any prime.
//!
//! Four columns and up to four stages make a grid with one addition in each cell. A row goes through
//! the whole grid in registers, so only its edges touch memory.
//!
//! Stage 0 needs the column before from this very row, so it goes left to right. The others go right
//! to left, so that a result can take the register of the state that was just used.

use super::delay::Delay;
use crate::code::{Address, Code, Place, Pointer, Source};

const COLUMNS: usize = 4;

/// `None` is zero.
type Value = Option<Place>;

struct Grid {
    starts: bool,
    ends: bool,
    rows: Pointer,
    scratch: Pointer,
    columns: [Pointer; COLUMNS],
    states: Vec<Pointer>,
    /// For each stage, the states that each column has left.
    delays: Vec<[Delay; COLUMNS]>,
    /// How many rows there are to go before the loop's first.
    early: usize,
}

pub(super) fn cascade(code: &mut Code, stages: usize, backward: bool, starts: bool, ends: bool) {
    let (rows, scratch, columns) = (
        code.count("prime"),
        code.bound(Source::Scratch(None)),
        [(); COLUMNS].map(|()| code.table("columns")),
    );
    let states = (0..stages).map(|_| code.table("states")).collect();
    let delays =
        |i| std::array::from_fn(|j| Delay::new(vec![None; if j + 1 < COLUMNS { i } else { 0 }]));
    let (delays, early) = ((0..stages).map(delays).collect(), (COLUMNS - 1) * (stages - 1));
    let mut grid = Grid { starts, ends, rows, scratch, columns, states, delays, early };
    let row = if backward { Grid::backward } else { Grid::forward };
    // The early rows fill the delays. What they do not need of this is dropped.
    while grid.early > 0 {
        row(&mut grid, code);
        grid.early -= 1;
    }
    code.repeat(rows, |code| row(&mut grid, code));
}

impl Grid {
    fn forward(&mut self, code: &mut Code) {
        let (mut values, mut last) = ([None; COLUMNS], vec![None; self.states.len()]);
        for j in 0..COLUMNS {
            let state =
                if j > 0 { values[j - 1] } else { self.state(0, 0).filter(|_| !self.starts) };
            values[j] = self.cell(code, (0, j), Some(self.place(self.columns[j])), state, false);
        }
        self.store(code, self.states[0], values[COLUMNS - 1], None);
        for j in (0..COLUMNS).rev() {
            for (i, last) in last.iter_mut().enumerate().skip(1) {
                let state = self.state(i, j).filter(|_| j > 0 || !self.starts);
                values[j] = self.cell(code, (i, j), values[j], state, false);
                *last = last.or(values[j]);
            }
            if !self.ends {
                self.store(code, self.columns[j], values[j], None);
            }
        }
        (1..last.len()).for_each(|i| self.store(code, self.states[i], last[i], None));
    }

    fn backward(&mut self, code: &mut Code) {
        let (top, mut before) = (self.states.len() - 1, None);
        let mut last = Vec::new();
        for j in (0..COLUMNS).rev() {
            let mut value = self.cell(
                code,
                (top, j),
                (!self.starts).then(|| self.place(self.columns[j])),
                None,
                false,
            );
            for i in (0..=top).rev() {
                last.extend((j + 1 == COLUMNS && !self.ends).then_some((self.states[i], value)));
                if i > 0 {
                    value = self.cell(code, (i - 1, j), value, self.state(i, j), true);
                }
            }
            // Stage 0 of the column after this one has waited for it.
            if let Some(after) = before.replace(value) {
                self.store(code, self.columns[j + 1], after, value);
            }
        }
        self.store(code, self.columns[0], before.flatten(), self.state(0, 0));
        last.into_iter().for_each(|(order, value)| self.store(code, order, value, None));
    }

    fn place(&self, order: Pointer) -> Place {
        Place::Memory(Address::Counted {
            base: self.scratch,
            order,
            count: self.rows,
            entry: self.early,
        })
    }

    /// The state of stage i as column j finds it, unless that comes from this very row.
    fn state(&self, i: usize, j: usize) -> Value {
        if j == 0 { Some(self.place(self.states[i])) } else { self.delays[i][j - 1].oldest() }
    }

    /// `value` ± `state`, which column j leaves as the state of stage i.
    fn cell(
        &mut self,
        code: &mut Code,
        (i, j): (usize, usize),
        value: Value,
        state: Value,
        negated: bool,
    ) -> Value {
        let terms: Vec<_> = value
            .map(|value| (value, false))
            .into_iter()
            .chain(state.map(|state| (state, negated)))
            .collect();
        self.delays[i][j].push(code, &terms, (self.early == 0).then_some(1))
    }

    fn store(&self, code: &mut Code, order: Pointer, value: Value, less: Value) {
        if self.early == 0 {
            let terms =
                value.map(|value| (value, false)).into_iter().chain(less.map(|less| (less, true)));
            code.sum(self.place(order), &terms.collect::<Vec<_>>());
        }
    }
}
