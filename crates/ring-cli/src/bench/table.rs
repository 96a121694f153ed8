//! Benchmark results as text.

use std::io::{self, Write};

use ring_bench::{Cpu, Measurement, Results, binary_size};

pub fn write(out: &mut dyn Write, results: &Results, saved: Option<&Results>) -> io::Result<()> {
    describe(out, "CPU", &results.cpu)?;
    if let Some(saved) = saved {
        describe(out, "Saved", &saved.cpu)?;
    }
    writeln!(out, "\nGB/s of data shards: the median, ± half the distance between the quartiles.")?;
    writeln!(out, "The limit reads k buffers and writes r, with ordinary stores and no coding.")?;
    if saved.is_some() {
        writeln!(out, "In brackets: the saved figure, and this run's ratio to it.")?;
    }
    let variant = |point: &Measurement| {
        point.lane_bits.map_or(point.backend.clone(), |bits| format!("{} u{bits}", point.backend))
    };
    let level = |point: &Measurement| {
        format!("{} ({})", point.level, binary_size(point.working_set_bytes * point.threads))
    };
    let one_thread =
        Grid { points: &results.measurements, saved: saved.map(|saved| &saved.measurements[..]) };
    one_thread.write(out, |_| "one thread".into(), variant, level)?;
    let scaling = Grid { points: &results.scaling, saved: saved.map(|saved| &saved.scaling[..]) };
    let threads = |point: &Measurement| crate::console::count(point.threads, "thread");
    scaling.write(
        out,
        |point| format!("all threads together on {}", variant(point)),
        threads,
        |point| point.level.clone(),
    )?;
    writeln!(out)?;
    results.skipped.iter().try_for_each(|reason| writeln!(out, "Skipped {reason}"))
}

fn describe(out: &mut dyn Write, label: &str, cpu: &Cpu) -> io::Result<()> {
    let cache = |(level, bytes): (u8, Option<usize>)| {
        format!("L{level} {}", bytes.map_or("unknown".into(), binary_size))
    };
    let caches: Vec<String> = (1..).zip(cpu.cache_bytes).map(cache).collect();
    // A saved run is someone else's text.
    writeln!(
        out,
        "{label:<9} {}, {}",
        cpu.name.escape_debug(),
        crate::console::count(cpu.threads, "thread")
    )?;
    writeln!(out, "  caches  {}", caches.join(", "))?;
    writeln!(out, "  has     {}", cpu.features.join(" ").escape_debug())
}

struct Grid<'a> {
    points: &'a [Measurement],
    saved: Option<&'a [Measurement]>,
}

impl Grid<'_> {
    /// One table for each code, task and title.
    fn write(
        &self,
        out: &mut dyn Write,
        title: impl Fn(&Measurement) -> String,
        row: impl Fn(&Measurement) -> String,
        column: impl Fn(&Measurement) -> String,
    ) -> io::Result<()> {
        let heading =
            |point: &Measurement| format!("{} {}, {}", point.code, point.task.name(), title(point));
        for table in distinct(self.points.iter().map(heading)) {
            let points = || self.points.iter().filter(|point| heading(point) == table);
            let columns = distinct(points().map(&column));
            let width = columns
                .iter()
                .map(String::len)
                .fold(if self.saved.is_some() { 27 } else { 12 }, usize::max);
            write!(out, "\n{table}\n{:14}", "")?;
            columns.iter().try_for_each(|name| write!(out, "  {name:>width$}"))?;
            for name in distinct(points().map(&row)) {
                write!(out, "\n  {name:<12}")?;
                for place in &columns {
                    let point =
                        points().find(|point| row(point) == name && column(point) == *place);
                    write!(
                        out,
                        "  {:>width$}",
                        point.map_or("skipped".into(), |point| self.cell(point))
                    )?;
                }
            }
            writeln!(out)?;
        }
        Ok(())
    }

    fn cell(&self, point: &Measurement) -> String {
        let number = |speed: f64| format!("{speed:.*}", if speed < 1.0 { 3 } else { 1 });
        let speed = point.gb_per_second;
        let cell = format!("{} ±{:>2.0}%", number(speed.median), speed.spread_percent());
        let Some(saved) = self.saved else { return cell };
        match saved
            .iter()
            .find(|saved| saved.corresponds_to(point))
            .map(|saved| saved.gb_per_second.median)
        {
            Some(before) => {
                format!("{cell} [{:>5} {:>5.2}×]", number(before), speed.median / before)
            }
            None => format!("{cell} [{:^12}]", "none"),
        }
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
