//! The `ringcodec` tool: arguments and printing only.

mod bench;
mod console;
mod failure;
mod input;
mod net;
mod process;
mod shards;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use ring_file::files::Overwrite;

use crate::failure::{Failure, Status};

const AFTER_HELP: &str = "\
Examples:
  ringcodec encode photos.tar -o shards       cut a file into 10+4 shards
  ringcodec decode shards -o photos.tar       get it back from any 10
  ringcodec encode -R photos -o shards        make a set for each file in a folder
  ringcodec verify shards || ringcodec repair shards
  ringcodec bench --plot cpu.svg
  ringcodec net example paper | ringcodec net check -

Exit status:
  0 done or intact, 1 repairable damage, 2 usage, 3 unrecoverable, 4 I/O error";

/// Erasure and network coding with circular shifts and wrapping adds
#[derive(Parser)]
#[command(name = "ringcodec", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print no progress and no summary, only results, warnings and errors
    #[arg(short, long, global = true)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Encode(shards::Encode),
    Decode(shards::Decode),
    Verify(shards::Verify),
    Repair(shards::Repair),
    Info(shards::Info),
    Bench(bench::Bench),
    #[command(subcommand)]
    Net(net::Net),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  ringcodec completions bash > ~/.local/share/bash-completion/completions/ringcodec"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print a manual page
    #[command(
        after_help = "Examples:\n  ringcodec man | man -l -\n  ringcodec man encode > ringcodec-encode.1"
    )]
    Man {
        /// The command to describe, if not the whole tool
        command: Vec<String>,
    },
}

fn main() -> ExitCode {
    let Cli { command, quiet } = Cli::parse();
    process::prepare();
    let console = console::Console { quiet };
    let outcome = match command {
        Command::Encode(command) => command.run(console),
        Command::Decode(command) => command.run(console),
        Command::Verify(command) => command.run(console),
        Command::Repair(command) => command.run(console),
        Command::Info(command) => command.run(console),
        Command::Bench(command) => command.run(console),
        Command::Net(command) => command.run(console),
        Command::Completions { shell } => completions(shell),
        Command::Man { command } => manual(&command),
    };
    ExitCode::from(outcome.unwrap_or_else(Failure::report) as u8)
}

fn completions(shell: clap_complete::Shell) -> Result<Status, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ringcodec", &mut script);
    console::print(|out| out.write_all(&script))?;
    Ok(Status::Done)
}

fn manual(path: &[String]) -> Result<Status, Failure> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    for name in path {
        let unknown = || Failure::usage(format!("there is no command {name:?}"));
        command = command.find_subcommand(name).ok_or_else(unknown)?.clone();
    }
    console::print(|out| clap_mangen::Man::new(command).render(out))?;
    Ok(Status::Done)
}

fn overwrite(force: bool) -> Overwrite {
    if force { Overwrite::Allowed } else { Overwrite::Never }
}

fn positive(text: &str) -> Result<NonZeroUsize, String> {
    text.parse().map_err(|_| "expected a whole number from 1 up".into())
}
