//! Prints the kernels whose names start with some text.

use std::process::ExitCode;

use ring_gen::{Target, catalogue, compile, print};

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let choice = || {
        let [target, bits, name] = &arguments[..] else { return None };
        let target = Target::ALL.into_iter().find(|known| known.name() == target)?;
        Some((target, [1, 2, 4, 8].into_iter().find(|lane| (8 * lane).to_string() == *bits)?, name))
    };
    let Some((target, lane, name)) = choice() else {
        eprintln!("usage: ring-gen avx2|avx512|neon|portable 8|16|32|64 START_OF_NAME");
        return ExitCode::from(2);
    };
    for kernel in catalogue(target, lane) {
        if kernel.to_string().starts_with(name) {
            println!("// {kernel}\n{}", print::kernel(target, lane, &compile(target, kernel)));
        }
    }
    ExitCode::SUCCESS
}
