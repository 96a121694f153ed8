//! Commands on many files: one progress bar, and a failure that stops only its own file.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use indicatif::ProgressBar;
use ring_file::{Options, Shown};

use super::Work;
use crate::console::{self, Console};
use crate::failure::{Failure, Status};

pub struct Batch<'a> {
    work: &'a Work,
    bar: ProgressBar,
    worst: Status,
    /// How many files ended with each word.
    tally: BTreeMap<&'static str, usize>,
}

impl<'a> Batch<'a> {
    pub fn new(
        console: Console,
        verb: &'static str,
        work: &'a Work,
        sizes: impl Iterator<Item = u64>,
    ) -> Self {
        let bar = console.byte_bar(verb, Some(sizes.fold(0, u64::saturating_add)));
        Self { work, bar, worst: Status::Done, tally: BTreeMap::new() }
    }

    /// Runs one file's job. However that ends, the bar has then moved by `bytes`.
    pub fn run<T>(&self, bytes: u64, job: impl FnOnce(&Options<'_>) -> T) -> T {
        let end = self.bar.position().saturating_add(bytes);
        let result = self.work.with(&self.bar, job);
        self.bar.set_position(end);
        result
    }

    /// Prints while the bar is out of the way.
    pub fn say<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }

    pub fn warn(&self, message: impl Display) {
        self.say(|| console::complain("warning", message));
    }

    pub fn count(&mut self, word: &'static str, status: Status) {
        *self.tally.entry(word).or_default() += 1;
        self.worsen(status);
    }

    pub fn worsen(&mut self, status: Status) {
        self.worst = self.worst.max(status);
    }

    pub fn worst(&self) -> Status {
        self.worst
    }

    pub fn has(&self, word: &str) -> bool {
        self.tally.contains_key(word)
    }

    pub fn fail(&mut self, name: &Path, failure: &Failure) {
        self.say(|| console::complain("error", format!("{}: {}", Shown(name), failure.message)));
        let is_lost = failure.status == Status::Unrecoverable;
        self.count(if is_lost { "unrecoverable" } else { "failed" }, failure.status);
    }

    /// The worst status, and a line such as "3 sets: 2 intact, 1 unrecoverable".
    pub fn finish(self, noun: &str) -> (Status, String) {
        let parts: Vec<String> = self.tally.iter().map(|(word, n)| format!("{n} {word}")).collect();
        let total = console::count(self.tally.values().sum::<usize>(), noun);
        (
            self.worst,
            if parts.is_empty() { total } else { format!("{total}: {}", parts.join(", ")) },
        )
    }
}
