//! Prints the kernels whose names start with some text.

use std::io::{ErrorKind, Write};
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
    let mut kernels =
        catalogue(target, lane).into_iter().filter(|it| it.to_string().starts_with(name));
    let printed = kernels.try_for_each(|kernel| {
        let text = print::kernel(target, lane, &compile(target, kernel));
        writeln!(std::io::stdout(), "// {kernel}\n{text}")
    });
    match printed {
        // A reader such as `head` may stop early.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            eprintln!("error: cannot write the kernels: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
