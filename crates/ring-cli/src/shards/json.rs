//! Reports for programs. Fields may be added, never changed.

use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use ring_file::files::{Repair, ShardFile};
use ring_file::{Ignored, Loss, Report, Set, SetInfo, SetSummary, ShardReport};
use serde_json::{Value, json};

use super::copies::Copy;
use super::text::hex;
use crate::console;
use crate::failure::{Failure, Status};

const VERSION: u32 = 1;

/// With `--json`, a failure prints an object too.
pub fn or_error(
    is_json: bool,
    command: impl FnOnce() -> Result<Status, Failure>,
) -> Result<Status, Failure> {
    command().or_else(|failure| {
        if is_json {
            console::print_json(&self::failure(&failure, None))?;
        }
        Err(failure)
    })
}

pub fn failure(failure: &Failure, set: Option<&SetInfo>) -> Value {
    let mut value =
        json!({ "version": VERSION, "status": failure.word(), "error": failure.message });
    if let Some(set) = set {
        value["set"] = set_info(set);
    }
    value
}

/// One set's object as text, which for thousands of sets takes far less memory than a tree.
pub fn entry(name: &Path, object: &Value) -> String {
    let mut entry = json!({ "name": name.to_string_lossy() });
    for (key, value) in object.as_object().into_iter().flatten() {
        entry[key] = value.clone();
    }
    entry.to_string()
}

pub fn write_all_sets(
    out: &mut dyn Write,
    status: &str,
    entries: &[String],
    named: &[Copy],
    others: &[Ignored],
) -> io::Result<()> {
    let (sets, others) = (entries.join(",\n    "), ignored(others));
    writeln!(out, "{{\n  \"version\": {VERSION},\n  \"status\": \"{status}\",")?;
    writeln!(out, "  \"copies\": {},", copies(named))?;
    writeln!(out, "  \"sets\": [\n    {sets}\n  ],\n  \"ignored\": {others}\n}}")
}

pub fn report(status: &str, set: &Set<ShardFile>, report: &Report) -> Value {
    let shard = |shard: &ShardReport| {
        json!({
            "index": shard.index,
            "path": shard.path.to_string_lossy(),
            "intact": shard.is_intact(),
            "frame_intact": shard.is_frame_intact,
            "damaged_stripes": Value::from_iter(shard.damaged.iter().map(range)),
        })
    };
    let loss = |loss: &Loss| json!({ "bytes": range(&loss.bytes), "needed": loss.needed, "candidates": loss.candidates });
    json!({
        "version": VERSION,
        "status": status,
        "set": set_info(set.info()),
        "margin": report.margin,
        "missing": report.missing,
        "shards": Value::from_iter(report.shards.iter().map(shard)),
        "lost": Value::from_iter(report.lost.iter().map(loss)),
        "rescued_stripes": report.rescued_stripes,
        "originals": Value::from_iter(report.originals.iter().map(|path| path.to_string_lossy())),
        "ignored": ignored(set.ignored().iter().filter(|file| !report.originals.contains(&file.path))),
    })
}

pub fn copies(copies: &[Copy]) -> Value {
    copies
        .iter()
        .map(|copy| json!({ "path": copy.path.to_string_lossy(), "state": copy.word() }))
        .collect()
}

pub fn repair(set: &Set<ShardFile>, repair: &Repair) -> Value {
    let mut value =
        report(if repair.written.is_empty() { "intact" } else { "repaired" }, set, &repair.before);
    value["written"] = places(&repair.written);
    let obstacle = |(path, reason): &(PathBuf, String)| json!({ "path": path.to_string_lossy(), "reason": reason });
    value["obstacles"] = repair.obstacles.iter().map(obstacle).collect();
    value
}

pub fn info(sets: &[&SetSummary], others: &[Ignored]) -> Value {
    let set = |set: &&SetSummary| {
        let mut value = set_info(&set.info);
        value["shards"] = places(&set.shards);
        value
    };
    json!({ "version": VERSION, "status": "found", "sets": Value::from_iter(sets.iter().map(set)), "ignored": ignored(others) })
}

fn set_info(info: &SetInfo) -> Value {
    let (code, layout) = (info.code(), info.code().layout());
    json!({
        "id": info.id().to_string(),
        "file_bytes": info.file_bytes(),
        "blake3": hex(&info.digest()),
        "data_shards": code.data_shards(),
        "parity_shards": code.parity_shards(),
        "format": code.format().number(),
        "prime": layout.prime(),
        "lane_bits": layout.lane().bits(),
        "packet_bytes": layout.packet_bytes(),
        "segment_bytes": info.segment_bytes(),
        "stripes": info.stripes(),
        "shard_bytes": info.shard_bytes(),
    })
}

fn places(shards: &[(usize, PathBuf)]) -> Value {
    shards
        .iter()
        .map(|(index, path)| json!({ "index": index, "path": path.to_string_lossy() }))
        .collect()
}

fn ignored<'a>(files: impl IntoIterator<Item = &'a Ignored>) -> Value {
    files.into_iter().map(|file| json!({ "path": file.path.to_string_lossy(), "reason": file.reason.to_string() })).collect()
}

fn range(range: &Range<u64>) -> Value {
    json!({ "start": range.start, "end": range.end })
}
