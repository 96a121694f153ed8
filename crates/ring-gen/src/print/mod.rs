//! Writes the kernels as Rust source: one `asm!` block for each instruction set, and for
//! the portable target plain functions.

mod neon;
mod portable;
mod x86;

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use crate::code::Code;
use crate::{Kernel, SERIES_SLOTS, Target, catalogue, compile};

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

/// A module for `ring-simd` to include. It has `SETS`, with a `KernelSet` for each lane.
pub fn module(target: Target) -> String {
    let (mut out, mut sets, mut codes) = (String::new(), String::new(), HashMap::new());
    let (mut all_texts, mut printed) = (Vec::new(), HashSet::new());
    for lane in [1, 2, 4, 8] {
        let kernels = catalogue(target, lane);
        for &kernel in &kernels {
            codes.entry(kernel.key()).or_insert_with(|| compile(target, kernel));
        }
        let mut entered = String::new();
        for (number, name) in (all_texts.len()..).zip(&kernels) {
            let words = codes[&name.key()].words;
            emit!(
                entered,
                "super::Entered {{ name: \"{name}\", number: {number}, words: {words} }},"
            );
        }
        let texts = kernels.iter().map(|name| kernel(target, lane, &codes[&name.key()]));
        let (series, entry) = (
            series(&kernels, all_texts.len()),
            match target {
                Target::Portable => {
                    portable::functions(&mut out, &mut printed, lane, &kernels, texts)
                }
                _ => {
                    all_texts.extend(texts);
                    "Entry::Assembly(enter)".into()
                }
            },
        );
        emit!(
            sets,
            "KernelSet {{ target: Target::{target:?}, lane: {lane}, series: &{series:?}, entry: {entry},
#[cfg(feature = \"probe\")] entered: &[{entered}] }},"
        );
    }
    match target {
        Target::Portable => {}
        Target::Neon => assembly(&mut out, &all_texts, &neon::BLOCK),
        Target::Avx2 => assembly(&mut out, &all_texts, &x86::block("avx2")),
        Target::Avx512 => assembly(&mut out, &all_texts, &x86::block("avx512f,avx512bw")),
    }
    emit!(out, "pub(super) static SETS: [KernelSet; 4] = [\n{sets}];");
    out
}

/// A hash table with the key of each series, and the number of its first kernel, counted from `first`.
fn series(kernels: &[Kernel], first: usize) -> Vec<(u32, usize)> {
    let mut table = vec![(0, 0); SERIES_SLOTS];
    for (number, (key, place)) in (first..).zip(kernels.iter().map(|kernel| kernel.key())) {
        let mut slots =
            (Kernel::slot(key)..).take(SERIES_SLOTS / 2).map(|slot| slot % SERIES_SLOTS);
        let slot =
            slots.find(|&slot| [0, key].contains(&table[slot].0)).expect("the table has room");
        if table[slot].0 == 0 {
            table[slot] = (key, number);
        }
        assert_eq!(table[slot].1 + usize::from(place), number, "a series has a gap");
    }
    table
}

/// What surrounds the kernels of an instruction set.
struct Block {
    features: &'static str,
    /// Starts the passes, or with no frame gives the address of label 4, and goes to label 5.
    entry: fn() -> String,
    /// Follows label 5.
    exit: &'static str,
    operands: &'static str,
}

/// Label 4 has the distance from there to each kernel. Those that only move bytes serve every lane.
fn assembly(out: &mut String, texts: &[String], block: &Block) {
    let Block { features, entry, exit, operands } = block;
    emit!(*out, "#[target_feature(enable = {features:?})]\n#[inline(never)]");
    emit!(*out, "unsafe fn enter(frame: *mut u64) -> *const i32 {{\nlet table;");
    emit!(
        *out,
        "// SAFETY: the caller gives a frame whose passes keep the contracts of their kernels."
    );
    emit!(*out, "unsafe {{ core::arch::asm!(r\"\n{}\n.p2align 2\n4:", entry());
    let (mut kernels, mut labels) = (String::new(), HashMap::new());
    for (new, text) in (20_000..).zip(texts) {
        let label = *labels.entry(text).or_insert(new);
        if label == new {
            _ = write!(kernels, "{label}:\n{text}");
        }
        emit!(*out, ".long {label}f - 4b");
    }
    emit!(*out, "{kernels}5:\n{exit}\", {operands}, options(raw)) }};\ntable\n}}");
}
