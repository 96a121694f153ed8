//! Writes the kernels as Rust source: naked functions for each instruction set, and for
//! the portable target plain functions.

mod assembly;
mod neon;
mod operands;
mod portable;
mod x86;

use std::collections::HashMap;

use self::assembly::Functions;
pub use self::assembly::Objects;
use self::operands::{Forms, place};
use crate::code::Code;
use crate::{Target, catalogue, compile, first_slot};

/// Appends a formatted line.
macro_rules! emit {
    ($out:expr, $($format:tt)*) => {{
        _ = std::fmt::Write::write_fmt(&mut $out, format_args!($($format)*));
        $out.push('\n');
    }};
}
use emit;

/// The text of one kernel, for lanes of so many bytes.
pub fn kernel(target: Target, lane: usize, code: &Code) -> String {
    match target {
        Target::Avx2 | Target::Avx512 => x86::kernel(lane, code),
        Target::Neon => neon::kernel(lane, code),
        Target::Portable => portable::kernel(code),
    }
}

/// The generated part of `ring-simd`, for the portable target and some others.
#[derive(Debug)]
pub struct Sources {
    /// A struct for each form of op.
    pub ops: String,
    /// For each target, a module that has `SETS`, with a `KernelSet` for each lane.
    pub kernels: Vec<(Target, String)>,
}

impl Sources {
    /// The targets are generated side by side.
    pub fn new(targets: &[Target], objects: Objects) -> Self {
        let forms = &Forms::new();
        let kernels = std::thread::scope(|scope| {
            let start = |&target| (target, scope.spawn(move || module(target, objects, forms)));
            let running: Vec<_> = targets.iter().map(start).collect();
            running
                .into_iter()
                .map(|(target, it)| (target, it.join().expect("a kernel is wrong")))
                .collect()
        });
        Self { ops: forms.print(), kernels }
    }
}

fn module(target: Target, objects: Objects, forms: &Forms) -> String {
    let (mut out, mut sets, mut codes) = (String::new(), String::new(), HashMap::new());
    let lanes = [1, 2, 4, 8].map(|lane| (lane, catalogue(target, lane)));
    let dialect = match target {
        Target::Portable => None,
        Target::Avx2 | Target::Avx512 => Some(x86::DIALECT),
        Target::Neon => Some(neon::DIALECT),
    };
    let mut functions = Functions::new(lanes.iter().flat_map(|(_, all)| all.iter().copied()));
    let mut printed = Vec::new();
    for &(lane, ref kernels) in &lanes {
        for &kernel in kernels {
            codes.entry(kernel).or_insert_with(|| compile(target, kernel));
        }
        let texts = kernels.iter().map(|name| kernel(target, lane, &codes[name]));
        let (numbers, entry): (Vec<usize>, _) = match dialect {
            Some(_) => {
                let add = |(&kernel, text)| functions.add(kernel, text);
                (kernels.iter().zip(texts).map(add).collect(), "ENTRY".into())
            }
            None => {
                let entry = portable::functions(&mut out, &mut printed, lane, kernels, texts);
                ((0..kernels.len()).collect(), entry)
            }
        };
        let found = |(&kernel, number)| {
            (forms.series(kernel), place(kernel).unwrap_or(0), number, codes[&kernel].words)
        };
        let series = series(kernels.iter().zip(numbers).map(found).collect());
        emit!(
            sets,
            "KernelSet {{ target: Target::{target:?}, lane: {lane}, series: &[{series}], entry: {entry} }},"
        );
    }
    dialect.inspect(|dialect| functions.print(&mut out, dialect, target, objects));
    emit!(
        out,
        "const NONE: Series = Series {{ key: 0, number: 0, first_place: 0, count: 0, words: 0 }};"
    );
    emit!(out, "pub(super) static SETS: [KernelSet; 4] = [\n{sets}];");
    out
}

/// A hash table of the series. Each kernel comes with its series, its place in that, its number and
/// the length of its op.
fn series(kernels: Vec<(u64, u8, usize, usize)>) -> String {
    let mut all: Vec<_> = kernels.chunk_by(|a, b| a.0 == b.0).collect();
    // Planning asks most often for the long ones, so those get their first choice of slot.
    all.sort_by_key(|series| std::cmp::Reverse(series.len()));
    let mut table = vec![None; (all.len() * 2).next_power_of_two()];
    for series in all {
        let (key, first, number, words) = series[0];
        let is_even = |(n, it): (u8, _)| it == &(key, first + n, number + usize::from(n), words);
        assert!((0..).zip(series).all(is_even), "a series has a gap");
        let mut slots = (first_slot(key, table.len())..).map(|slot| slot % table.len());
        let slot = slots.find(|&slot| table[slot].is_none()).expect("the table has room");
        table[slot] = Some((key, number, first, series.len(), words));
    }
    let print = |entry: Option<_>| {
        entry.map_or("NONE,".into(), |(key, number, first, count, words)| {
            format!("Series {{ key: {key}, number: {number}, first_place: {first}, count: {count}, words: {words} }},")
        })
    };
    table.into_iter().map(print).collect()
}
