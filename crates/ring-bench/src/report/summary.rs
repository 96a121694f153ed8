//! The pages of a run and of a ranking.

use super::details;
use super::page::{Page, number};
use crate::{Basis, Place, Ranking, Results, Score, Summary, binary_size};

/// What to tell whoever reads a contended run.
pub fn warning(run: &Results) -> Option<String> {
    let signs =
        run.contention.as_ref().map(|seen| seen.signs()).filter(|signs| !signs.is_empty())?;
    Some(format!(
        "This run did not have its CPUs, so its figures are too low: {}.",
        signs.join("; ")
    ))
}

/// A run: its score, its machine, and its measurements in brief or in full.
pub fn run_page(run: &Results, saved: Option<&Results>, is_detailed: bool) -> Page {
    let mut page = Page::default();
    if let Some(score) = &run.score {
        let earlier =
            saved.and_then(|it| it.score.as_ref()).filter(|it| it.workload == score.workload);
        let title = format!("ringcodec workload {}", score.workload);
        let heading = [&title, "GB/s", "slowest to fastest round"]
            .into_iter()
            .chain(earlier.map(|_| "saved"));
        let row = |(n, figure): (usize, Summary)| {
            let cells = [Score::NAMES[n].into(), number(figure.median), range(figure)];
            cells.into_iter().chain(earlier.map(|it| number(it.figures()[n].median))).collect()
        };
        page.table(
            1,
            heading.map(String::from).collect(),
            score.figures().into_iter().enumerate().map(row),
        );
    }
    page.lines(warning(run));
    page.lines(machine("CPU", run));
    page.lines(saved.into_iter().flat_map(|saved| machine("Saved", saved)));
    if is_detailed {
        if let Some(score) = &run.score {
            let heading = ["Figure", "Task of the score", "Shards", "GB/s", "Rounds"]
                .map(String::from)
                .into();
            let rows = score.tasks.iter().map(|it| {
                let task = if it.lost.is_empty() {
                    "encode".into()
                } else {
                    format!("rebuild {:?} of", it.lost)
                };
                let (size, speed) = (binary_size(it.shard_bytes), it.gb_per_second);
                vec![
                    it.figure.replace('_', " "),
                    format!("{task} {}", it.code),
                    size,
                    number(speed.median),
                    range(speed),
                ]
            });
            page.table(2, heading, rows);
        }
        details::full(&mut page, run, saved);
        page.lines(run.skipped.iter().map(|reason| format!("Skipped {reason}")));
    } else {
        details::brief(&mut page, run);
    }
    page
}

/// Runs in order, and then their machines.
pub fn ranking_page(ranking: &Ranking<'_>) -> Page {
    let (mut page, is_scored) = (Page::default(), ranking.basis == Basis::Score);
    let best = ranking.runs.first().and_then(|place| place.figures[0]);
    let or_dash = |text: Option<String>| text.unwrap_or("–".into());
    let row = |Place { rank, figures, run }: &Place<'_>| {
        let [overall, cache, memory, all] = figures.map(|figure| or_dash(figure.map(number)));
        let spread =
            run.score.as_ref().filter(|_| is_scored && rank.is_some()).map(|it| range(it.overall));
        let ratio = figures[0].zip(best).map(|(own, best)| format!("{:.2}", own / best));
        let contended = run.contended.map(|is| if is { "YES" } else { "no" }.into());
        let (rank, cpus) = (or_dash(rank.map(|it| it.to_string())), run.cpu.threads.to_string());
        vec![
            rank,
            run.name().into(),
            overall,
            or_dash(spread),
            or_dash(ratio),
            cache,
            memory,
            all,
            cpus,
            or_dash(contended),
        ]
    };
    let overall = if is_scored { "Score" } else { "Mean" };
    let heading = [
        "Rank",
        "Run",
        overall,
        "Rounds",
        "÷ best",
        "Cache",
        "Memory",
        "All cores",
        "CPUs",
        "Contended",
    ];
    page.table(2, heading.map(String::from).into(), ranking.runs.iter().map(row));

    let notes = [
        (
            true,
            "Figures are GB/s: of one core in cache, of one core from memory, and of all cores.",
        ),
        (
            !is_scored,
            "Not all these runs have the same score, so they are means of what all with a rank measured.",
        ),
        (
            ranking.runs.iter().any(|it| it.rank.is_none()),
            "A run with no rank did not measure what the others did.",
        ),
        (
            ranking.runs.iter().any(|it| it.run.contended == Some(true)),
            "A contended run did not have its CPUs, so its figures are too low.",
        ),
    ];
    page.lines(notes.into_iter().filter(|note| note.0).map(|note| note.1.into()));
    ranking.runs.iter().for_each(|place| page.lines(machine("CPU", place.run)));
    page
}

fn range(figure: Summary) -> String {
    format!("{} to {}", number(figure.low), number(figure.high))
}

fn machine(title: &str, run: &Results) -> Vec<String> {
    let (cpu, cache) = (&run.cpu, |(level, bytes): (u8, Option<usize>)| {
        Some(format!("L{level} {}", binary_size(bytes?)))
    });
    let caches: Vec<String> = (1..).zip(cpu.cache_bytes).filter_map(cache).collect();
    let setting: Vec<&str> =
        [&run.date, &run.kernel, &run.compiler].into_iter().flatten().map(|it| &**it).collect();
    let lines = [
        ("Label", run.label.clone().unwrap_or_default()),
        (title, format!("{}, {} usable", cpu.name, cpu.threads)),
        ("Caches", caches.join(", ")),
        ("Has", cpu.features.join(" ")),
        ("Run", setting.join(", ")),
    ];
    lines
        .iter()
        .filter(|line| !line.1.is_empty())
        .map(|(name, text)| format!("{:8}{text}", format!("{name}:")))
        .collect()
}
