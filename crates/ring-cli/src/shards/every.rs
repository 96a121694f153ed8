//! `--all` for `verify` and `repair`: a line or a JSON entry for each set.

use ring_file::files::{self, ShardFile};
use ring_file::{Options, Set, Shown};
use serde_json::Value;

use super::batch::Batch;
use super::copies::{Copy, State};
use super::source::{self, Source};
use super::{Work, json};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};

pub struct Task {
    pub verb: &'static str,
    /// How many times each file may be read.
    pub passes: u64,
    pub is_json: bool,
    /// If so, it clears up after killed runs. If not, it checks the originals that were named.
    pub repairs: bool,
}

/// How one set came out.
pub struct Judgement {
    pub status: Status,
    pub word: &'static str,
    pub line: String,
    pub json: Option<Value>,
    pub warnings: Vec<String>,
}

/// What a report calls a status.
pub fn word(status: Status) -> &'static str {
    match status {
        Status::Done => "intact",
        Status::Repairable => "repairable",
        Status::Unrecoverable => "unrecoverable",
        Status::Usage | Status::Io => "error",
    }
}

impl Task {
    pub fn run(
        &self,
        console: Console,
        source: &Source,
        work: &Work,
        mut job: impl FnMut(Set<ShardFile>, &Options<'_>) -> Result<Judgement, Failure>,
    ) -> Result<Status, Failure> {
        let (catalog, status) = source.catalog()?;
        let bytes = |entry: &_| self.passes * source::file_bytes(entry);
        let mut batch = Batch::new(console, self.verb, work, catalog.entries.iter().map(bytes));
        batch.worsen(status);
        let sets = catalog.entries.iter().filter_map(|entry| entry.summary.as_ref());
        let sets: Vec<_> =
            sets.filter_map(|set| Some((set.info, set.shards.first()?.1.clone()))).collect();
        let copies = source.copies(&catalog.ignored).filter(|_| !self.repairs);
        let copies = copies.map(|path| Copy::check(path, &sets)).collect::<Result<Vec<_>, _>>()?;
        let mut entries = Vec::new();
        for entry in catalog.entries {
            let (name, info) = (entry.name.clone(), entry.summary.as_ref().map(|set| set.info));
            let result = batch.run(bytes(&entry), |options| job(entry.open()?, options));
            let Judgement { status, word, line, json, warnings } =
                result.unwrap_or_else(|failure| {
                    let word = failure.word();
                    let line = format!(
                        "{word}: {}",
                        failure.message.replace("\n ", "").replace('\n', " ")
                    );
                    let json = Some(json::failure(&failure, info.as_ref()));
                    Judgement { status: failure.status, word, line, json, warnings: Vec::new() }
                });
            warnings.iter().for_each(|warning| batch.warn(warning));
            batch.count(word, status);
            if let Some(json) = json.filter(|_| self.is_json) {
                entries.push(json::entry(&name, &json));
            } else if !(console.quiet && status == Status::Done) {
                let id = info.map(|info| format!(" (set {:.8})", info.id())).unwrap_or_default();
                batch
                    .say(|| console::print(|out| writeln!(out, "{}{id}: {line}", Shown(&name))))?;
            }
        }
        for copy in &copies {
            batch.worsen(copy.status());
            if !(self.is_json || (console.quiet && copy.state == State::Intact)) {
                batch.say(|| console::print(|out| writeln!(out, "{copy}")))?;
            }
        }
        if self.repairs && batch.worst() == Status::Done {
            files::remove_unfinished(&catalog.ignored)?;
        }
        let is_repaired = batch.worst() == Status::Done && batch.has("repaired");
        let word = if is_repaired { "repaired" } else { word(batch.worst()) };
        let (status, summary) = batch.finish("set");
        if self.is_json {
            console::print(|out| {
                json::write_all_sets(out, word, &entries, &copies, &catalog.ignored)
            })?;
        } else {
            console.summary(summary)?;
        }
        Ok(status)
    }
}
