//! Speed against working set, as an SVG image.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::{Error, Measurement, Results, TaskKind, binary_size};

type Outcome = Result<(), Box<dyn std::error::Error>>;

const PANEL: (u32, u32) = (560, 400);

/// A row of two panels for each code, with the first lane of each back end. A `saved` run is dashed.
pub fn plot(results: &Results, saved: Option<&Results>) -> Result<String, Error> {
    let mut svg = String::new();
    draw(&mut svg, results, saved).map_err(|error| Error::Plot(error.to_string()))?;
    Ok(svg)
}

fn draw(svg: &mut String, results: &Results, saved: Option<&Results>) -> Outcome {
    let mut codes: Vec<&str> = results.measurements.iter().map(|point| &*point.code).collect();
    codes.dedup();
    let root = SVGBackend::with_string(svg, (2 * PANEL.0, codes.len() as u32 * PANEL.1 + 30))
        .into_drawing_area();
    root.fill(&WHITE)?;
    let root = root
        .titled(&format!("ringcodec on one thread of {}", results.cpu.name), ("sans-serif", 22))?;
    let subjects = codes.iter().flat_map(|&code| TaskKind::ALL.map(|task| (code, task)));
    for (area, (code, task)) in root.split_evenly((codes.len(), 2)).iter().zip(subjects) {
        let points = |run| points(run, code, task);
        panel(
            area,
            &format!("{code} {}", task.name()),
            &points(results),
            &saved.map(points).unwrap_or_default(),
        )?;
    }
    Ok(root.present()?)
}

fn points<'a>(run: &'a Results, code: &str, task: TaskKind) -> Vec<&'a Measurement> {
    let lane = run.measurements.iter().find_map(|point| point.lane_bits);
    let is_shown = |point: &&Measurement| {
        point.code == code
            && point.task == task
            && point.lane_bits.or(lane) == lane
            && (0.0..1e6).contains(&point.gb_per_second.high)
    };
    let mut points: Vec<_> = run.measurements.iter().filter(is_shown).collect();
    points.sort_by_key(|point| point.working_set_bytes);
    points
}

fn panel(
    area: &DrawingArea<SVGBackend<'_>, Shift>,
    title: &str,
    now: &[&Measurement],
    saved: &[&Measurement],
) -> Outcome {
    let x = |point: &Measurement| (point.working_set_bytes.max(1) as f64).log2();
    let all = || now.iter().chain(saved);
    let (left, right) = all()
        .fold((f64::MAX, 0.0), |(left, right), point| (x(point).min(left), x(point).max(right)));
    let top = all().map(|point| point.gb_per_second.high).fold(0.0, f64::max) * 1.1;
    let mut chart = ChartBuilder::on(area)
        .caption(title, ("sans-serif", 18))
        .margin(14)
        .x_label_area_size(44)
        .y_label_area_size(52)
        .build_cartesian_2d(left - 0.5..right + 0.5, 0.0..top)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .x_labels(8)
        .x_label_formatter(&|x| binary_size(x.exp2().round() as usize))
        .y_label_formatter(&|y| format!("{y:.0}"))
        .x_desc("working set")
        .y_desc("GB/s of data")
        .label_style(("sans-serif", 15))
        .draw()?;

    // Colours from Okabe and Ito's palette, which colour-blind readers can tell apart.
    let series = [
        ("limit", (110, 110, 110)),
        ("avx512", (213, 94, 0)),
        ("avx2", (0, 114, 178)),
        ("neon", (230, 159, 0)),
        ("portable", (0, 158, 115)),
        ("scalar", (204, 121, 167)),
    ];
    for (backend, (red, green, blue)) in series {
        let style = RGBColor(red, green, blue).stroke_width(2);
        let line = |points: &[&Measurement]| -> Vec<(f64, f64)> {
            points
                .iter()
                .filter(|point| point.backend == backend)
                .map(|point| (x(point), point.gb_per_second.median))
                .collect()
        };
        if !line(now).is_empty() {
            let drawn =
                chart.draw_series(LineSeries::new(line(now), style.filled()).point_size(3))?;
            drawn
                .label(backend)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        if !line(saved).is_empty() {
            let drawn = chart.draw_series(DashedLineSeries::new(line(saved), 6, 4, style))?;
            drawn
                .label(format!("{backend}, saved"))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 6, y)], style));
        }
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 15))
        .background_style(WHITE.mix(0.8));
    Ok(legend.draw()?)
}
