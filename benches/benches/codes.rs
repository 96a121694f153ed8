//! The codes that real systems run, beside ISA-L and reed-solomon-simd, as a Markdown table and a chart.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Parser;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use ring_bench::{Coder, Cpu, Effort, Placement, Stripe, Summary, Task, binary_size, race};
use ring_benches::{IsaL, IsaLPath, PlansEachTime, Reader, ReedSolomonSimd, XorGen};
use ring_codec::{Backend, Codec};

const CASES: &str = "\
4+2,6+3,10+4,16+4,28+4,146+4,8+8,20+10,29+51,64+64,\
10+4/1@4096,10+4/1,10+4/4@4096,10+4/4,10+4/4@1048576,28+4/4,12+6/6,8+8/1k,29+51/20k,\
10+4@256,16+4@1200,20+10@1400,50+10@1400,32+32@1024,20+10/3@1400,32+32/16k@1024,\
10+4/4p@1200,20+10/3p@1400,32+32/16kp@1024";

#[derive(Parser)]
struct Args {
    /// Each is K+R; then to rebuild, / and the number of lost data shards, with k if only k shards
    /// are at hand and p to include planning; then @ and the shard size, unless it is 64 KiB
    #[arg(long, value_delimiter = ',', default_value = CASES, value_parser = case)]
    cases: Vec<Case>,
    /// Samples for each contestant
    #[arg(long, default_value_t = 15)]
    rounds: usize,
    /// Draw the ratios to the fastest peer
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy)]
struct Case {
    k: usize,
    r: usize,
    lost: usize,
    has_only_k: bool,
    includes_planning: bool,
    len: usize,
}

fn case(text: &str) -> Result<Case, &'static str> {
    let parse = || {
        let (text, len) = text.split_once('@').unwrap_or((text, "65536"));
        let (code, loss) = text.split_once('/').unwrap_or((text, "0"));
        let (k, r) = code.split_once('+')?;
        let [k, r, lost, len] =
            [k, r, loss.trim_end_matches(['k', 'p']), len].map(|number| number.parse().ok());
        let (has_only_k, includes_planning) = (loss.contains('k'), loss.contains('p'));
        Some(Case {
            k: k?,
            r: r?,
            lost: lost.filter(|_| lost <= k.min(r))?,
            has_only_k,
            includes_planning,
            len: len?,
        })
    };
    parse().ok_or("expected a case such as 10+4, 20+10@1400 or 32+32/16kp@1024")
}

impl Case {
    fn label(&self) -> String {
        let task =
            if self.lost == 0 { "Encode".into() } else { format!("Rebuild {} of", self.lost) };
        let notes = [(self.has_only_k, ", only k"), (self.includes_planning, ", with planning")];
        let notes: String = notes.into_iter().filter_map(|(is, note)| is.then_some(note)).collect();
        format!("{task} {}+{}, {}{notes}", self.k, self.r, binary_size(self.len))
    }

    fn contestants(
        &self,
        stripe: &Stripe,
        task: &Task,
    ) -> Result<Vec<Box<dyn Coder>>, Box<dyn Error>> {
        let (k, r, mut coders) = (self.k, self.r, Vec::<Box<dyn Coder>>::new());
        for path in [IsaLPath::Dispatched, IsaLPath::Avx2] {
            coders.extend(IsaL::new(k, r, path).map(|coder| Box::new(coder) as Box<dyn Coder>));
        }
        coders.push(Box::new(ReedSolomonSimd::new(k, r, self.len)));
        if XorGen::accepts(stripe, task) && !self.has_only_k {
            coders.push(Box::new(XorGen::default()));
        }
        if self.includes_planning {
            coders = coders.into_iter().map(PlansEachTime::boxed).collect();
        }
        for (name, backend) in [("avx2", Backend::Avx2), ("best", Backend::best())] {
            if backend.is_available() {
                let mut ours = Reader::new(name, Codec::builder(k, r).backend(backend))?;
                (ours.has_only_k, ours.plans_each_time) = (self.has_only_k, self.includes_planning);
                coders.insert(0, Box::new(ours));
            }
        }
        Ok(coders)
    }

    /// Prints the row, and returns the ratio to the fastest peer.
    fn run(&self, rounds: usize) -> Result<f64, Box<dyn Error>> {
        let task =
            if self.lost == 0 { Task::Encode } else { Task::rebuild_most_data(self.k, self.lost) };
        // Packets lie one after another, and disk blocks on pages.
        let placement = if self.len < 4096 { Placement::Packed } else { Placement::PageAligned };
        let stripe = &mut Stripe::new(self.k, self.r, self.len, placement);
        let mut coders = self.contestants(stripe, &task)?;
        let speeds = race(
            &mut coders,
            stripe,
            &task,
            Effort { rounds: rounds.max(1), sample: Duration::from_millis(2) },
        )?;
        let of = |name: &str| Some(&speeds[coders.iter().position(|coder| coder.name() == name)?]);
        let ratio = |ours, theirs| Some(Summary::of_ratios(of(ours)?, of(theirs)?));
        let pairs =
            [("best", "isa-l"), ("avx2", "isa-l-avx2"), ("best", "rs-simd"), ("best", "xor_gen")];
        let ratios = pairs.map(|(ours, theirs)| ratio(ours, theirs));
        let cells = ratios.map(|ratio| ratio.map_or("–".into(), |ratio| ratio.to_string()));
        println!(
            "| {} | {:.1} | {} |",
            self.label(),
            Summary::of(speeds[0].iter().copied()).median,
            cells.join(" | ")
        );
        let peers = ["isa-l", "isa-l-avx2", "rs-simd", "xor_gen"]
            .into_iter()
            .filter_map(|peer| ratio("best", peer));
        Ok(peers.map(|ratio| ratio.median).fold(f64::INFINITY, f64::min))
    }
}

/// Bars that go left for a loss and right for a win, on a logarithmic scale.
fn plot(path: &Path, cpu: &str, rows: &[(String, f64)]) -> Result<(), Box<dyn Error>> {
    const ROW: i32 = 19;
    let (top, bottom) = (56, 56 + ROW * rows.len() as i32);
    let area = SVGBackend::new(path, (820, bottom as u32 + 30)).into_drawing_area();
    let x = |ratio: f64| 640 + (ratio.clamp(0.07, 3.0).log2() * 76.0) as i32;
    let style =
        |size, side| TextStyle::from(("sans-serif", size)).pos(Pos::new(side, VPos::Center));
    area.fill(&WHITE)?;
    area.draw_text(
        "Speed ÷ the fastest of ISA-L and reed-solomon-simd",
        &style(20, HPos::Center),
        (410, 18),
    )?;
    area.draw_text(&format!("One core of an {cpu}"), &style(15, HPos::Center), (410, 39))?;
    for ratio in [0.125, 0.25, 0.5, 1.0, 2.0] {
        let colour = BLACK.mix(if ratio == 1.0 { 1.0 } else { 0.15 });
        area.draw(&PathElement::new([(x(ratio), top), (x(ratio), bottom)], colour))?;
        area.draw_text(&ratio.to_string(), &style(15, HPos::Center), (x(ratio), bottom + 14))?;
    }
    for (y, (label, ratio)) in (top + ROW / 2..).step_by(ROW as usize).zip(rows) {
        let (colour, side, gap) = if *ratio >= 1.0 {
            (RGBColor(0, 114, 178), HPos::Left, 5)
        } else {
            (RGBColor(213, 94, 0), HPos::Right, -5)
        };
        area.draw(&Rectangle::new([(x(1.0), y - 6), (x(*ratio), y + 6)], colour.filled()))?;
        area.draw_text(label, &style(15, HPos::Left), (10, y))?;
        area.draw_text(&format!("{ratio:.2}"), &style(15, side), (x(*ratio) + gap, y))?;
    }
    Ok(area.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let (args, cpu) = (Args::parse(), Cpu::detect().name);
    println!(
        "{cpu}; our best back end is {}. A dash means that the peer cannot run the case.\n",
        Backend::best()
    );
    println!(
        "| Task | GB/s | ÷ ISA-L | AVX2 ÷ ISA-L AVX2 | ÷ `reed-solomon-simd` | ÷ `xor_gen` |\n|---|---|---|---|---|---|"
    );
    let row = |case: &Case| case.run(args.rounds).map(|ratio| (case.label(), ratio));
    let rows = args.cases.iter().map(row).collect::<Result<Vec<_>, _>>()?;
    args.plot.map_or(Ok(()), |path| plot(&path, &cpu, &rows))
}
