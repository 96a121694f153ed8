//! Draws panels of lines on logarithmic axes, two to a row.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::report::printable;
use crate::{Error, binary_size};

pub(super) type Colour = (u8, u8, u8);
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Outcome = Result<(), Box<dyn std::error::Error>>;

const PANEL: (u32, u32) = (560, 390);
const LEGEND_ROW: u32 = 22;
const FONT: (&str, u32) = ("sans-serif", 16);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axis {
    Bytes,
    Threads,
}

pub(super) struct Panel {
    pub(super) title: String,
    pub(super) axis: Axis,
    pub(super) lines: Vec<Line>,
    pub(super) marks: Vec<Mark>,
}

/// A named place on the horizontal axis.
pub(super) struct Mark {
    pub(super) name: String,
    pub(super) colour: Colour,
    pub(super) at: f64,
}

pub(super) struct Line {
    name: String,
    style: ShapeStyle,
    is_dashed: bool,
    points: Vec<(f64, f64)>,
}

impl Line {
    pub(super) fn new(
        name: String,
        (red, green, blue): Colour,
        is_dashed: bool,
        mut points: Vec<(f64, f64)>,
    ) -> Self {
        points.retain(|point| point.0 >= 1.0);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            name: shortened(&name),
            style: RGBColor(red, green, blue).stroke_width(2),
            is_dashed,
            points,
        }
    }
}

fn shortened(text: &str) -> String {
    let text = printable(text);
    text.char_indices().nth(64).map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
}

/// With `shares_legend`, the panels have the same lines, which are named once at the top.
pub(super) fn draw(title: &str, panels: &[Panel], shares_legend: bool) -> Result<String, Error> {
    let shared = panels.first().filter(|_| shares_legend).map_or(&[][..], |panel| &panel.lines);
    let panels: Vec<_> =
        panels.iter().filter(|it| it.lines.iter().any(|line| !line.points.is_empty())).collect();
    let (rows, top) =
        (panels.len().div_ceil(2).max(1), shared.len().div_ceil(2) as u32 * LEGEND_ROW + 8);
    let mut svg = String::new();
    let mut all = || -> Outcome {
        let size = (2 * PANEL.0, rows as u32 * PANEL.1 + top + 36);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (head, body) = root
            .margin(8, 0, 0, 0)
            .titled(&shortened(title), ("sans-serif", 24))?
            .split_vertically(top);
        legend(&head, &shared.iter().collect::<Vec<_>>(), 2)?;
        let areas = body.split_evenly((rows, 2));
        areas.iter().zip(&panels).try_for_each(|(area, panel)| panel.draw(area, !shares_legend))?;
        Ok(root.present()?)
    };
    all().map_err(|error| Error::Plot(error.to_string()))?;
    Ok(svg)
}

fn legend(area: &Area<'_>, lines: &[&Line], columns: usize) -> Outcome {
    let width = (area.dim_in_pixel().0 as usize - 60) / columns;
    for (n, line) in lines.iter().enumerate() {
        let (x, y) =
            ((60 + n % columns * width) as i32, (12 + n / columns * LEGEND_ROW as usize) as i32);
        area.draw(&PathElement::new(
            [(x, y), (x + if line.is_dashed { 7 } else { 18 }, y)],
            line.style,
        ))?;
        area.draw(&Text::new(line.name.as_str(), (x + 22, y - 6), FONT))?;
    }
    Ok(())
}

impl Panel {
    fn draw(&self, area: &Area<'_>, has_legend: bool) -> Outcome {
        let span = |value: fn(&(f64, f64)) -> f64, margin: f64| {
            let values = self.lines.iter().flat_map(|line| &line.points).map(value);
            let (least, most) =
                values.fold((f64::MAX, 0.0), |(least, most), it| (it.min(least), it.max(most)));
            least / margin..most * margin
        };
        let (xs, ys) = (span(|it| it.0, 1.2), span(|it| it.1, 1.3));
        let powers = (0..60).map(|n| f64::from(n).exp2()).filter(|x| xs.contains(x));
        let x_ticks: Vec<f64> = powers.clone().step_by(powers.count().div_ceil(8).max(1)).collect();
        let digits: &[f64] = if ys.end < 50.0 * ys.start {
            &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0]
        } else {
            &[1.0, 2.0, 5.0]
        };
        let rounds = (-9..9).flat_map(|n| digits.iter().map(move |digit| digit * 10f64.powi(n)));
        let y_ticks: Vec<f64> = rounds.filter(|y| ys.contains(y)).collect();
        let lines: Vec<&Line> = self.lines.iter().filter(|line| !line.points.is_empty()).collect();
        let named = if has_legend { &lines[..] } else { &[] };
        let area = area.titled(&shortened(&self.title), ("sans-serif", 19))?;
        let (head, body) =
            area.split_vertically(named.len().div_ceil(4).min(4) as u32 * LEGEND_ROW);
        legend(&head, named, 4)?;
        let mut chart = ChartBuilder::on(&body)
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(56)
            .build_cartesian_2d(
                xs.clone().log_scale().with_key_points(x_ticks),
                ys.clone().log_scale().with_key_points(y_ticks),
            )?;
        let is_bytes = self.axis == Axis::Bytes;
        chart
            .configure_mesh()
            .disable_x_mesh()
            .bold_line_style(BLACK.mix(0.1))
            .x_label_formatter(&|&x| if is_bytes { binary_size(x as usize) } else { x.to_string() })
            .y_label_formatter(&|&y| (y as f32).to_string())
            .x_desc(if is_bytes { "all shards together" } else { "threads" })
            .y_desc("GB/s of data")
            .label_style(FONT)
            .draw()?;

        for (n, mark) in self.marks.iter().enumerate().filter(|(_, mark)| xs.contains(&mark.at)) {
            let colour = RGBColor(mark.colour.0, mark.colour.1, mark.colour.2);
            chart.draw_series(DashedLineSeries::new(
                [(mark.at, ys.start), (mark.at, ys.end)],
                2,
                4,
                colour.into(),
            ))?;
            if self.marks[..n].iter().all(|earlier| (earlier.at / mark.at).log2().abs() > 0.7) {
                let name = Text::new(mark.name.clone(), (4, 2), FONT.into_font().color(&colour));
                chart.draw_series([EmptyElement::at((mark.at, ys.end)) + name])?;
            }
        }
        for line in lines {
            let points = || line.points.iter().copied();
            chart.draw_series(points().map(|at| Circle::new(at, 2, line.style.filled())))?;
            match line.is_dashed {
                true => chart.draw_series(DashedLineSeries::new(points(), 6, 4, line.style))?,
                false => chart.draw_series(LineSeries::new(points(), line.style))?,
            };
        }
        Ok(())
    }
}
