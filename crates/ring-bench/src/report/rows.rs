//! Runs and rankings as CSV.

use super::page::printable;
use crate::{Basis, Ranking, Results, Summary};

const MACHINE: [&str; 8] =
    ["label", "cpu", "cpus", "features", "date", "kernel", "compiler", "contended"];

/// A row for each figure of a run.
pub fn run_csv(run: &Results) -> String {
    let row = |names: [&str; 5], numbers: [Option<usize>; 3], speed: Summary| -> Vec<String> {
        let numbers = numbers.map(|it| it.map(|it| it.to_string()).unwrap_or_default());
        let speeds = [speed.median, speed.low, speed.high].map(|it| format!("{it:.4}"));
        [&machine(run)[..], &names.map(text), &numbers, &speeds].concat()
    };
    let scores = run.score.iter().flat_map(|score| {
        let figures = ["overall", "cache", "memory", "all_cores"].into_iter().zip(score.figures());
        figures
            .map(|(level, speed)| row(["score", "", "", &score.backend, level], [None; 3], speed))
    });
    let lists =
        [("measurements", &run.measurements), ("scaling", &run.scaling), ("sweep", &run.sweep)];
    let points =
        lists.into_iter().flat_map(|(list, points)| points.iter().map(move |it| (list, it)));
    let points = points.map(|(list, it)| {
        let numbers =
            [it.lane_bits.map(|bits| bits as usize), Some(it.shard_bytes), Some(it.threads)];
        row([list, &it.code, it.task.name(), it.coder(), &it.level], numbers, it.gb_per_second)
    });
    let own = [
        "list",
        "code",
        "task",
        "backend",
        "level",
        "lane_bits",
        "shard_bytes",
        "threads",
        "gb_per_second",
        "low",
        "high",
    ];
    write(&own, scores.chain(points))
}

/// A row for each run of a ranking.
pub fn ranking_csv(ranking: &Ranking<'_>) -> String {
    let basis = if ranking.basis == Basis::Score { "score" } else { "shared_measurements" };
    let rows = ranking.runs.iter().map(|place| {
        let figures = place.figures.map(|it| it.map(|it| format!("{it:.4}")).unwrap_or_default());
        let rank = place.rank.map(|it| it.to_string()).unwrap_or_default();
        [&machine(place.run)[..], &[rank, basis.into()], &figures].concat()
    });
    write(&["rank", "basis", "overall", "cache", "memory", "all_cores"], rows)
}

fn machine(run: &Results) -> [String; MACHINE.len()] {
    let [label, date, kernel, compiler] = [&run.label, &run.date, &run.kernel, &run.compiler]
        .map(|it| text(it.as_deref().unwrap_or_default()));
    let (cpu, contended) = (&run.cpu, run.contended.map(|is| is.to_string()).unwrap_or_default());
    [
        label,
        text(&cpu.name),
        cpu.threads.to_string(),
        text(&cpu.features.join(" ")),
        date,
        kernel,
        compiler,
        contended,
    ]
}

/// A spreadsheet would run a cell that starts like a formula, even in quotes.
fn text(cell: &str) -> String {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']);
    format!("{}{}", if is_formula { "'" } else { "" }, printable(cell))
}

fn write(own_columns: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    // Some spreadsheets also split at a semicolon, unless it is in quotes.
    let mut writer =
        csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(Vec::new());
    let heading = MACHINE.iter().chain(own_columns).map(|&name| name.into()).collect();
    for row in [heading].into_iter().chain(rows) {
        writer.write_record(row).expect("the rows have one length");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("a vector takes any bytes")).into()
}
