//! Tables of measurements.

use super::page::{Page, number};
use crate::{Measurement, Results, binary_size};

type Naming<'a> = &'a dyn Fn(&Measurement) -> String;

/// The leading back end at each level, on one thread and on the most, beside the XOR loop.
pub(super) fn brief(page: &mut Page, run: &Results) {
    let most = run.true_scaling().map(|point| point.threads).max().filter(|&threads| threads > 1);
    let yardstick = run
        .measurements
        .iter()
        .filter(|it| it.lane_bits.is_none() && it.task == crate::TaskKind::Encode);
    let together = run.true_scaling().filter(|point| Some(point.threads) == most);
    let points: Vec<_> = run.leading().chain(together).chain(yardstick).collect();
    let row = |point: &Measurement| match (point.lane_bits, point.threads) {
        (None, _) => "XOR loop, no coding".into(),
        (_, 1) => point.task.name().into(),
        (_, threads) => format!("{}, {threads} threads", point.task.name()),
    };
    grid(
        page,
        (&points, None),
        [
            &|it| format!("{} on {}, GB/s", it.code, run.leader().unwrap_or_default().0),
            &row,
            &|it| it.level.clone(),
        ],
    );
}

/// Every measurement, and with a `saved` run its figure too.
pub(super) fn full(page: &mut Page, run: &Results, saved: Option<&Results>) {
    let notes = [
        "GB/s of data shards: the median, ± the furthest sample from it.",
        "The XOR loop reads k buffers and writes r, with no coding. A codec can beat it.",
        "In brackets: the saved figure, and this run's ratio to it.",
    ];
    page.lines(notes.into_iter().take(2 + usize::from(saved.is_some())).map(String::from));
    let variant = |point: &Measurement| {
        point.lane_bits.map_or(point.coder().into(), |bits| format!("{} u{bits}", point.coder()))
    };
    let task = |point: &Measurement| format!("{} {}", point.code, point.task.name());
    let level =
        |point: &Measurement| format!("{} ({})", point.level, binary_size(point.working_set_bytes));
    let alone: Vec<_> = run.measurements.iter().collect();
    grid(
        page,
        (&alone, saved.map(|it| &it.measurements[..])),
        [&|it| format!("{}, one thread", task(it)), &variant, &level],
    );
    let together: Vec<_> = run.true_scaling().collect();
    let title = |point: &Measurement| format!("{} on {}", task(point), variant(point));
    let threads = |point: &Measurement| {
        format!("{} thread{}", point.threads, if point.threads == 1 { "" } else { "s" })
    };
    let saved: Option<Vec<_>> = saved.map(|it| it.true_scaling().cloned().collect());
    grid(page, (&together, saved.as_deref()), [&title, &threads, &|it| it.level.clone()]);
}

/// One table for each title.
fn grid(
    page: &mut Page,
    (points, saved): (&[&Measurement], Option<&[Measurement]>),
    [title, row, column]: [Naming<'_>; 3],
) {
    for table in distinct(points.iter().map(|point| title(point))) {
        let points = || points.iter().copied().filter(|point| title(point) == table);
        let columns = distinct(points().map(column));
        let line = |name: String| {
            let at = |place: &String| {
                points().find(|point| row(point) == name && column(point) == *place)
            };
            let cells = columns
                .iter()
                .map(|place| at(place).map_or("–".into(), |point| cell(point, saved)));
            [name.clone()].into_iter().chain(cells).collect()
        };
        let heading = [table.clone()].into_iter().chain(columns.clone()).collect();
        page.table(1, heading, distinct(points().map(row)).into_iter().map(line));
    }
}

fn cell(point: &Measurement, saved: Option<&[Measurement]>) -> String {
    let speed = point.gb_per_second;
    let [low, high] = point.extremes.unwrap_or([speed.low, speed.high]);
    let spread = 100.0 * f64::max(speed.median - low, high - speed.median) / speed.median;
    let cell = format!("{} ±{:>2}%", number(speed.median), spread.ceil());
    let Some(saved) = saved else { return cell };
    match saved.iter().find(|saved| saved.corresponds_to(point)).map(|it| it.gb_per_second.median) {
        Some(before) => format!("{cell} [{:>5} {:>5.2}×]", number(before), speed.median / before),
        None => format!("{cell} [{:^12}]", "none"),
    }
}

fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    names.fold(Vec::new(), |mut seen, name| {
        if !seen.contains(&name) {
            seen.push(name);
        }
        seen
    })
}
