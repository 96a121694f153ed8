//! Replays one case of a fuzz target.

use std::process::ExitCode;

use ring_check::targets::{ALL, from_hex};

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let case = || {
        let [name, digits] = &arguments[..] else { return None };
        Some((ALL.iter().find(|target| target.name == name)?, from_hex(digits)?))
    };
    let Some((target, bytes)) = case() else {
        let names: Vec<_> = ALL.iter().map(|target| target.name).collect();
        eprintln!("usage: ring-check {} HEXADECIMAL_CASE", names.join("|"));
        return ExitCode::from(2);
    };
    (target.check)(&bytes);
    println!("the case passes");
    ExitCode::SUCCESS
}
