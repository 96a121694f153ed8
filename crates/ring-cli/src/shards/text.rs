//! Reports for people.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::time::Instant;

use ring_codec::Backend;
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
    if report.rescued_stripes > 0 {
        writeln!(out, "{}", rescue(report))?;
    }
    writeln!(out, "{}", verdict(word, report))
}

/// The same in one line.
pub fn report_line(word: &str, report: &Report) -> String {
    let damaged = report.shards.iter().filter(|shard| !shard.is_intact()).map(|shard| shard.index);
    let lists = [("damaged", damaged.collect()), ("missing", report.missing.clone())];
    let lists = lists.iter().filter(|(_, list): &&(_, Vec<_>)| !list.is_empty());
    let parts = lists.map(|(state, list)| format!("{state}: {}", shards(list)));
    let parts = parts.chain((report.rescued_stripes > 0).then(|| rescue(report)));
    parts.fold(verdict(word, report), |line, part| format!("{line}; {part}"))
}

fn rescue(report: &Report) -> String {
    let originals: String =
        report.originals.iter().map(|path| format!(" and {}", Shown(path))).collect();
    let stripes = count(report.rescued_stripes, "stripe");
    format!("too few good segments in {stripes}, but parity{originals} can make up for that")
}

fn verdict(word: &str, report: &Report) -> String {
    match report.margin {
        margin @ 0.. => format!(
            "{word}: margin {margin}, so the worst stripe can lose {}",
            count(margin, "more shard")
        ),
        margin => format!("{word}: the worst stripe is {} short", count(-margin, "shard")),
    }
}

/// Every range is listed, as nothing else says which zeros are real.
pub fn salvage(output: &Path, file_bytes: u64, lost: &[Range<u64>]) -> String {
    let bytes: u64 = lost.iter().map(|range| range.end - range.start).sum();
    let lines: String = lost.iter().map(|range| format!("\n  bytes {range:?}")).collect();
    format!(
        "wrote {}, but {bytes} of its {file_bytes} bytes are lost, and are zeros there:{lines}",
        Shown(output)
    )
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
            "  code     {}+{}, format {}, prime {}, ",
            code.data_shards(),
            code.parity_shards(),
            code.format().number(),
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

pub fn pace(bytes: u64, start: Instant, backend: Backend) -> String {
    let (seconds, megabytes) = (start.elapsed().as_secs_f64(), bytes as f64 / 1e6);
    // For less, the time is that of opening and syncing files.
    let speed = if megabytes >= seconds.max(1.0) {
        format!(" {:.0} MB/s with I/O and hashing,", megabytes / seconds)
    } else {
        String::new()
    };
    format!("in {seconds:.3} s,{speed} on back end {backend}")
}
