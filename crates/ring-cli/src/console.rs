//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::failure::Failure;

#[derive(Clone, Copy)]
pub struct Console {
    pub quiet: bool,
}

impl Console {
    /// Prints what `--quiet` leaves out.
    pub fn summary(self, text: impl Display) -> Result<(), Failure> {
        if self.quiet { Ok(()) } else { print(|out| writeln!(out, "{text}")) }
    }

    /// A bar over bytes, or a counter if their total is unknown. It shows only on a terminal.
    pub fn byte_bar(self, verb: &'static str, total: Option<u64>) -> ProgressBar {
        let template = match total {
            Some(_) => "{prefix} {wide_bar} {binary_bytes}/{binary_total_bytes} {eta}",
            None => "{prefix} {spinner} {binary_bytes} {binary_bytes_per_sec}",
        };
        self.bar(verb, total, template)
    }

    pub fn bar(self, verb: &'static str, total: Option<u64>, template: &str) -> ProgressBar {
        let bar = match total {
            _ if self.quiet => ProgressBar::hidden(),
            Some(total) => ProgressBar::new(total),
            None => ProgressBar::no_length(),
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        bar.with_style(style).with_prefix(verb).with_finish(ProgressFinish::AndClear)
    }
}

/// A closed pipe is no error, and leaves the exit status to say what the command found.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::at("write to", "standard output".as_ref())(error))
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &serde_json::Value) -> Result<(), Failure> {
    print(|out| writeln!(out, "{value:#}"))
}

pub fn complain(kind: &str, message: impl Display) {
    // There is nowhere left to report that standard error has failed.
    _ = writeln!(io::stderr(), "{kind}: {message}");
}

/// Such as "1 shard" or "4 shards".
pub fn count(n: impl Display, noun: &str) -> String {
    let n = n.to_string();
    format!("{n} {noun}{}", if n == "1" { "" } else { "s" })
}
