//! How much a chain of three lossy hops delivers, if its relays forward and if they recode.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;
use rand::rngs::SmallRng;
use rand::{Rng, RngCore, SeedableRng};
use ring_net::rlnc::{Decoder, Encoder, Format, Options, Received, Recoder};

use crate::{heading, message};

const PIECES: usize = 32;
const TRIALS: usize = 500;

/// In each time slot every node sends one packet over a hop that loses some.
fn slots_to_deliver(message: &[u8], loss: f64, recodes: bool, rng: &mut SmallRng) -> usize {
    let mut options = || Options::seeded(rng.next_u64());
    let mut source =
        Encoder::new(Format::compact(PIECES, 128).unwrap(), 1, message, options()).unwrap();
    let mut relays = [(); 2].map(|()| Recoder::new(1, options()).unwrap());
    let (mut sink, mut packet) = (Decoder::new(1, options()).unwrap(), Vec::new());
    let mut is_delivered = || {
        source.packet(0, &mut packet).unwrap();
        let mut arrives = !rng.random_bool(loss);
        for relay in &mut relays {
            if arrives {
                relay.receive(&packet).unwrap();
            }
            let is_sent = if recodes { relay.packet(0, &mut packet).is_ok() } else { arrives };
            arrives = is_sent && !rng.random_bool(loss);
        }
        let Some(Received::Decoded { bytes, .. }) = arrives.then(|| sink.receive(&packet).unwrap())
        else {
            return false;
        };
        assert!(bytes == message);
        true
    };
    (1..).find(|_| is_delivered()).unwrap()
}

pub fn report(plot_path: Option<&Path>) -> Result<(), Box<dyn Error>> {
    heading(&["Loss on each hop", "Pieces per slot, forwarding", "Recoding", "Gain"]);
    let (message, rng) = (&message(PIECES, 128), &mut SmallRng::seed_from_u64(3));
    let rows = [0, 5, 10, 20, 30, 40, 50].map(|percent| {
        let rates @ [forwarding, recoding] = [false, true].map(|recodes| {
            let trial = |_| slots_to_deliver(message, f64::from(percent) / 100.0, recodes, rng);
            (PIECES * TRIALS) as f64 / (0..TRIALS).map(trial).sum::<usize>() as f64
        });
        println!(
            "| {percent}% | {forwarding:.2} | {recoding:.2} | {:.2}× |",
            recoding / forwarding
        );
        (percent, rates)
    });
    plot_path.map_or(Ok(()), |path| plot(path, &rows))
}

fn plot(path: &Path, rows: &[(i32, [f64; 2])]) -> Result<(), Box<dyn Error>> {
    let area = SVGBackend::new(path, (640, 380)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption("Delivery over three lossy hops", ("sans-serif", 20))
        .margin(14)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(0..50, 0.0..1.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).label_style(("sans-serif", 15));
    mesh.x_desc("Loss on each hop, %").y_desc("Pieces per time slot").draw()?;
    let lines =
        [("relays forward", RGBColor(213, 94, 0)), ("relays recode", RGBColor(0, 114, 178))];
    for (n, (name, colour)) in lines.into_iter().enumerate().rev() {
        let points: Vec<_> = rows.iter().map(|&(loss, rates)| (loss, rates[n])).collect();
        chart.draw_series(points.iter().map(|&point| Circle::new(point, 3, colour.filled())))?;
        let style = colour.stroke_width(2);
        let line = chart.draw_series([PathElement::new(points, style)])?;
        line.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    let mut legend = chart.configure_series_labels();
    legend
        .label_font(("sans-serif", 15))
        .background_style(WHITE)
        .position(SeriesLabelPosition::UpperRight)
        .draw()?;
    Ok(area.present()?)
}
