//! Reports for people.

use std::io::{self, Write};
use std::ops::Range;

use ring_file::{Ignored, Report, SetSummary, Shown};

use crate::console::count;

/// Lists are cut short after this many items. JSON has them all.
const MOST: usize = 10;

pub fn shards(indices: &[usize]) -> String {
    let numbers: Vec<String> = indices.iter().map(usize::to_string).collect();
    format!("{} {}", if indices.len() == 1 { "shard" } else { "shards" }, numbers.join(", "))
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn stripes(runs: &[Range<u64>]) -> String {
    let run = |run: &Range<u64>| match run.end - 1 {
        last if last == run.start => last.to_string(),
        last => format!("{}-{last}", run.start),
    };
    let shown: Vec<String> =
        runs.iter().take(MOST).map(run).chain((runs.len() > MOST).then(|| "...".into())).collect();
    format!(
        "{} ({})",
        count(runs.iter().map(|run| run.end - run.start).sum::<u64>(), "stripe"),
        shown.join(", ")
    )
}

pub fn report(out: &mut dyn Write, word: &str, report: &Report) -> io::Result<()> {
    for shard in report.shards.iter().filter(|shard| !shard.is_intact()) {
        let frame = (!shard.is_frame_intact).then(|| "its metadata or length".to_string());
        let parts: Vec<String> = frame
            .into_iter()
            .chain((!shard.damaged.is_empty()).then(|| stripes(&shard.damaged)))
            .collect();
        writeln!(
            out,
            "shard {} is damaged in {}: {}",
            shard.index,
            parts.join(" and "),
            Shown(&shard.path)
        )?;
    }
    if !report.missing.is_empty() {
        writeln!(out, "missing: {}", shards(&report.missing))?;
    }
    report.lost.iter().take(MOST).try_for_each(|loss| writeln!(out, "lost: {loss}"))?;
    if report.lost.len() > MOST {
        writeln!(out, "lost: {}", count(report.lost.len() - MOST, "more range"))?;
    }
    match report.margin {
        0.. => writeln!(
            out,
            "{word}: margin {0}, so the worst stripe can lose {1}",
            report.margin,
            count(report.margin, "more shard")
        ),
        _ => writeln!(out, "{word}: the worst stripe is {} short", count(-report.margin, "shard")),
    }
}

pub fn info(out: &mut dyn Write, sets: &[&SetSummary], ignored: &[Ignored]) -> io::Result<()> {
    for set in sets {
        let (info, code, layout) = (set.info, set.info.code(), set.info.code().layout());
        writeln!(out, "set {}", info.id())?;
        writeln!(
            out,
            "  file     {}, BLAKE3 {}",
            count(info.file_bytes(), "byte"),
            hex(&info.digest())
        )?;
        write!(
            out,
            "  code     {}+{}, prime {}, ",
            code.data_shards(),
            code.parity_shards(),
            layout.prime()
        )?;
        writeln!(
            out,
            "{}-bit lanes, {}-byte packets",
            layout.lane().bits(),
            layout.packet_bytes()
        )?;
        write!(
            out,
            "  shards   {} of {} found, {} needed; ",
            set.distinct_shards(),
            code.total_shards(),
            code.data_shards()
        )?;
        writeln!(
            out,
            "each {} in {}",
            count(info.shard_bytes(), "byte"),
            count(info.stripes(), "stripe")
        )?;
        set.shards
            .iter()
            .try_for_each(|(index, path)| writeln!(out, "  {index:>6}   {}", Shown(path)))?;
    }
    ignored.iter().try_for_each(|ignored| writeln!(out, "ignored {ignored}"))
}
