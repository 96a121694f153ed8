//! Reports for programs. Fields may be added, never changed.

use std::ops::Range;
use std::path::PathBuf;

use ring_file::files::{Repair, ShardFile};
use ring_file::{Ignored, Loss, Report, Set, SetInfo, SetSummary, ShardReport};
use serde_json::{Value, json};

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
            let status =
                if failure.status == Status::Unrecoverable { "unrecoverable" } else { "error" };
            console::print_json(
                &json!({ "version": VERSION, "status": status, "error": failure.message }),
            )?;
        }
        Err(failure)
    })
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
        "ignored": ignored(set.ignored()),
    })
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

fn ignored(files: &[Ignored]) -> Value {
    files.iter().map(|file| json!({ "path": file.path.to_string_lossy(), "reason": file.reason.to_string() })).collect()
}

fn range(range: &Range<u64>) -> Value {
    json!({ "start": range.start, "end": range.end })
}
