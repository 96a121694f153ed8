//! Puts the kernels of an instruction set in naked functions, one for each family and prime.
//!
//! A kernel touches neither the stack nor the return address, so to an unwinder it is a leaf that
//! `enter` has called. Calling one of the functions gives a table of the distances to its kernels.

use std::collections::{BTreeMap, HashMap};

use super::emit;
use crate::{Kernel, Target};

/// The format of object files, which decides how unwinding and read-only data are spelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are those of the formats")]
pub enum Objects {
    Elf,
    MachO,
    Coff,
}

/// What differs between the architectures.
pub(super) struct Dialect {
    /// The Rust function `enter(frame)`, which runs the frame's passes.
    pub(super) enter: fn(Target, Objects) -> String,
    /// Returns the address of label 4.
    pub(super) table: fn(Objects) -> &'static str,
}

/// The texts of the kernels, by the name of their function.
pub(super) struct Functions(BTreeMap<String, Vec<String>>);

fn function_of(kernel: Kernel) -> String {
    kernel.prime().map_or(kernel.family().into(), |prime| format!("{}_p{prime}", kernel.family()))
}

impl Functions {
    pub(super) fn new(kernels: impl Iterator<Item = Kernel>) -> Self {
        Self(kernels.map(|kernel| (function_of(kernel), Vec::new())).collect())
    }

    /// Returns the kernel's number: that of its function in the high half, and its place there.
    pub(super) fn add(&mut self, kernel: Kernel, text: String) -> usize {
        let name = function_of(kernel);
        let function = self.0.keys().take_while(|other| **other != name).count();
        let texts = self.0.entry(name).or_default();
        texts.push(text);
        (function << 16) + texts.len() - 1
    }

    /// Kernels that only move bytes are the same for every lane, and are printed once.
    pub(super) fn print(
        &self,
        out: &mut String,
        dialect: &Dialect,
        target: Target,
        objects: Objects,
    ) {
        let (start, end) = match objects {
            Objects::Elf | Objects::MachO => (".cfi_startproc", ".cfi_endproc"),
            // Windows takes code without unwind data for a leaf.
            Objects::Coff => ("", ""),
        };
        // Some ELF systems do not let a program read its code.
        let (data, back) = match objects {
            Objects::Elf => (".pushsection .rodata\n.balign 4", ".popsection"),
            Objects::MachO | Objects::Coff => ("", ""),
        };
        emit!(*out, "{}", (dialect.enter)(target, objects));
        for (name, texts) in &self.0 {
            let (mut code, mut table, mut labels) = (String::new(), String::new(), HashMap::new());
            for (new, text) in (20_000..).zip(texts) {
                let label = *labels.entry(text).or_insert(new);
                if label == new {
                    emit!(code, "{label}:\n{text}");
                }
                emit!(table, ".long {label}b - 4b");
            }
            emit!(*out, "#[unsafe(naked)]\nextern \"C\" fn {name}() -> *const i32 {{");
            emit!(*out, "core::arch::naked_asm!(r\"{start}\n{}", (dialect.table)(objects));
            emit!(*out, "{code}{end}\n{data}\n4:\n{table}{back}\", options(raw))\n}}");
        }
        let names: Vec<&str> = self.0.keys().map(String::as_str).collect();
        emit!(
            *out,
            "const ENTRY: Entry = Entry::Assembly {{ enter, tables: &[{}] }};",
            names.join(", ")
        );
    }
}
