//! Speed against working set and against threads, as SVG images.

mod figure;

use self::figure::{Axis, Colour, Line, Mark, Panel, draw};
use crate::results::XOR_LOOP;
use crate::{Error, Measurement, Ranking, Results, TaskKind};

const GREY: Colour = (110, 110, 110);
/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const PALETTE: [Colour; 7] = [
    (213, 94, 0),
    (0, 114, 178),
    (0, 158, 115),
    (230, 159, 0),
    (204, 121, 167),
    (86, 180, 233),
    (0, 0, 0),
];
const BACKENDS: [&str; 5] = ["avx512", "avx2", "portable", "neon", "scalar"];

/// For each code, the back ends of a run at each size, and then its scaling. A `saved` run is dashed.
pub fn plot(run: &Results, saved: Option<&Results>) -> Result<String, Error> {
    let runs = || [(run, "")].into_iter().chain(saved.map(|saved| (saved, ", saved")));
    let mut panels = Vec::new();
    for code in codes(run) {
        for task in TaskKind::ALL {
            let mut lines = Vec::new();
            for (run, suffix) in runs() {
                // Beside the others, the scalar reference would flatten their steps.
                let is_shown =
                    |name| name != "scalar" || run.leader().is_some_and(|it| it.0 == name);
                let series = BACKENDS.into_iter().zip(PALETTE).chain([(XOR_LOOP, GREY)]);
                for (backend, colour) in series.filter(|it| is_shown(it.0)) {
                    let points = sizes(run, (code, task), backend);
                    let name = points.first().map_or("", |point| point.coder());
                    lines.push(Line::new(
                        format!("{name}{suffix}"),
                        colour,
                        !suffix.is_empty(),
                        by_size(&points),
                    ));
                }
            }
            panels.push(size_panel((code, task), lines, caches(run, GREY).collect()));
        }
        for task in TaskKind::ALL {
            let mut lines = Vec::new();
            for (run, suffix) in runs() {
                for (level, colour) in levels(run).into_iter().zip(PALETTE.into_iter().cycle()) {
                    let points = by_threads(run, (code, task), level);
                    lines.push(Line::new(
                        format!("{level}{suffix}"),
                        colour,
                        !suffix.is_empty(),
                        points,
                    ));
                }
            }
            let title = format!("{code} {}, threads together", task.name());
            panels.push(Panel { title, axis: Axis::Threads, lines, marks: Vec::new() });
        }
    }
    draw(&format!("ringcodec on {}", run.name()), &panels, false)
}

/// A line for each run of a ranking, of its leading back end and of the code that most runs have.
pub fn plot_ranking(ranking: &Ranking<'_>) -> Result<String, Error> {
    let runs = || ranking.runs.iter().map(|place| place.run);
    let users = |code: &&str| runs().filter(|run| codes(run).contains(code)).count();
    let code = runs().flat_map(codes).rev().max_by_key(users).unwrap_or_default();
    let styled = || runs().zip(PALETTE.into_iter().cycle()).enumerate();
    let lines = |points: &dyn Fn(&Results) -> Vec<(f64, f64)>| {
        let line = |(n, (run, colour)): (usize, (&Results, _))| {
            let lack = if codes(run).contains(&code) {
                String::new()
            } else {
                format!(" (has no {code})")
            };
            Line::new(
                format!("{}{lack}", run.name()),
                colour,
                n / PALETTE.len() % 2 == 1,
                points(run),
            )
        };
        styled().map(line).collect()
    };
    let mut panels = Vec::new();
    for task in TaskKind::ALL {
        let points =
            |run: &Results| by_size(&sizes(run, (code, task), run.leader().unwrap_or_default().0));
        let shown = styled().filter(|(_, (run, _))| !points(run).is_empty());
        let marks = shown.flat_map(|(_, (run, colour))| caches(run, colour)).collect();
        panels.push(size_panel((code, task), lines(&points), marks));
    }
    for (level, place) in [("L2", "in L2"), ("memory", "from memory")] {
        let lines = lines(&|run| by_threads(run, (code, TaskKind::Encode), level));
        let title = format!("{code} encode {place}, threads together");
        panels.push(Panel { title, axis: Axis::Threads, lines, marks: Vec::new() });
    }
    draw("ringcodec on each machine's fastest back end", &panels, true)
}

type Subject<'a> = (&'a str, TaskKind);

fn size_panel((code, task): Subject<'_>, lines: Vec<Line>, marks: Vec<Mark>) -> Panel {
    Panel { title: format!("{code} {}, one thread", task.name()), axis: Axis::Bytes, lines, marks }
}

fn codes(run: &Results) -> Vec<&str> {
    let mut codes: Vec<&str> = run.measurements.iter().map(|point| &*point.code).collect();
    codes.dedup();
    codes
}

fn levels(run: &Results) -> Vec<&str> {
    let mut levels: Vec<&str> = run.true_scaling().map(|point| &*point.level).collect();
    levels.sort_unstable();
    levels.dedup();
    levels
}

fn caches(run: &Results, colour: Colour) -> impl Iterator<Item = Mark> {
    let mark = move |(level, bytes): (u8, Option<usize>)| {
        Some(Mark { name: format!("L{level}"), colour, at: bytes? as f64 })
    };
    (1..).zip(run.cpu.cache_bytes).filter_map(mark)
}

/// The first lane of a back end, from the sweep if the run has one.
fn sizes<'a>(run: &'a Results, subject: Subject<'_>, backend: &str) -> Vec<&'a Measurement> {
    let lane = run.leader().and_then(|leader| leader.1);
    let is_shown = |it: &&Measurement| {
        (&*it.code, it.task) == subject
            && it.backend == backend
            && it.lane_bits.or(lane) == lane
            && it.is_plausible()
    };
    if run.sweep.is_empty() { &run.measurements } else { &run.sweep }
        .iter()
        .filter(is_shown)
        .collect()
}

fn by_size(points: &[&Measurement]) -> Vec<(f64, f64)> {
    points
        .iter()
        .map(|point| (point.working_set_bytes as f64, point.gb_per_second.median))
        .collect()
}

fn by_threads(run: &Results, subject: Subject<'_>, level: &str) -> Vec<(f64, f64)> {
    let points =
        run.true_scaling().filter(|it| (&*it.code, it.task) == subject && it.level == level);
    points.map(|point| (point.threads as f64, point.gb_per_second.median)).collect()
}
