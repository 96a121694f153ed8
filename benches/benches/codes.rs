//! The codes and jobs that real systems run, beside the fastest peers, as a Markdown table and a chart.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Parser;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use ring_bench::{Coder, Cpu, Effort, Placement, Stripe, Summary, Task, binary_size, race};
use ring_benches::{
    IsaL, IsaLPath, PlansEachTime, Reader, ReedSolomonSimd, Tape, XorGen, race_updates,
};
use ring_codec::{Backend, Builder, Codec, Format};

const CASES: &str = "\
4+2,6+3,10+4,10+4@4096,10+4@16777216,28+4,12+6,8+8,20+10,64+64,\
10+4@1400,10+4@256,20+10@1400,\
10+4/1,10+4/2,10+4/4,4+2/2,8+8/1k,12+6/2k,12+6/6,29+51/20k,\
10+3/2@1400,10+4/4p@1400,20+10/3@1400,\
10+4/u,10+4/u@4096,8+8/u";

/// The speeds of each contestant in each round.
type Speeds = Vec<(String, Vec<f64>)>;

#[derive(Parser)]
struct Args {
    /// Each is K+R; then to rebuild, / and the number of lost data shards, with k if only k shards
    /// are at hand and p to plan afresh each time, or /u to update a shard; then @ and the shard size,
    /// unless it is 64 KiB
    #[arg(long, value_delimiter = ',', default_value = CASES, value_parser = case)]
    cases: Vec<Case>,
    /// The format of our codes
    #[arg(long, default_value_t = 2)]
    format: usize,
    /// Samples for each contestant
    #[arg(long, default_value_t = 31)]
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
    updates: bool,
    len: usize,
}

fn case(text: &str) -> Result<Case, &'static str> {
    let parse = || {
        let (text, len) = text.split_once('@').unwrap_or((text, "65536"));
        let (code, loss) = text.split_once('/').unwrap_or((text, "0"));
        let (updates, loss) = if loss == "u" { (true, "0") } else { (false, loss) };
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
            updates,
            len: len?,
        })
    };
    parse().ok_or("expected a case such as 10+4, 20+10@1400 or 32+32/16kp@1024")
}

impl Case {
    fn label(&self) -> String {
        let task = match self.lost {
            0 if self.updates => "Update".into(),
            0 => "Encode".into(),
            lost => format!("Rebuild {lost} of"),
        };
        let notes = [(self.has_only_k, ", only k"), (self.includes_planning, ", new pattern")];
        let notes: String = notes.into_iter().filter_map(|(is, note)| is.then_some(note)).collect();
        format!("{task} {}+{}, {}{notes}", self.k, self.r, binary_size(self.len))
    }

    fn contestants(
        &self,
        ours: &Builder,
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
        // `tape-reed-solomon` cannot be made to forget a pattern.
        let ours = if self.includes_planning {
            coders = coders.into_iter().map(PlansEachTime::boxed).collect();
            ours.clone().plan_bytes(0)
        } else {
            coders.push(Box::new(Tape::new(k, r)));
            ours.clone()
        };
        let prepares = self.lost > 0 && !self.includes_planning;
        for (name, backend) in
            [("plain", Backend::best()), ("prepared", Backend::best()), ("avx2", Backend::Avx2)]
        {
            if backend.is_available() && (prepares || name != "prepared") {
                let mut reader = Reader::new(name, ours.clone().backend(backend))?;
                (reader.has_only_k, reader.is_prepared) = (self.has_only_k, name == "prepared");
                coders.push(Box::new(reader));
            }
        }
        Ok(coders)
    }

    fn measure(&self, ours: Builder, effort: Effort) -> Result<Speeds, Box<dyn Error>> {
        if self.updates {
            let best = race_updates(ours.clone(), IsaLPath::Dispatched, self.len, effort)?
                .ok_or("this code cannot run")?;
            let avx2 = race_updates(ours.backend(Backend::Avx2), IsaLPath::Avx2, self.len, effort)?;
            let names = ["plain", "prepared", "isa-l", "avx2", "avx2-prepared", "isa-l-avx2"];
            return Ok(names
                .into_iter()
                .map(String::from)
                .zip(best.into_iter().chain(avx2.into_iter().flatten()))
                .collect());
        }
        let task =
            if self.lost == 0 { Task::Encode } else { Task::rebuild_most_data(self.k, self.lost) };
        // Packets lie one after another, and disk blocks on pages.
        let placement = if self.len < 4096 { Placement::Packed } else { Placement::PageAligned };
        let stripe = &mut Stripe::new(self.k, self.r, self.len, placement);
        let mut coders = self.contestants(&ours, stripe, &task)?;
        let speeds = race(&mut coders, stripe, &task, effort)?;
        Ok(coders.iter().map(|coder| coder.name()).zip(speeds).collect())
    }

    /// Prints the row, and returns the plain call's ratio to the fastest peer.
    fn run(&self, format: Format, rounds: usize) -> Result<f64, Box<dyn Error>> {
        let effort = Effort { rounds: rounds.max(1), sample: Duration::from_millis(2) };
        let speeds = self.measure(Codec::builder(self.k, self.r).format(format), effort)?;
        let of = |name: &str| Some(&speeds.iter().find(|(known, _)| known == name)?.1);
        let ratio = |ours, theirs| Some(Summary::of_ratios(of(ours)?, of(theirs)?));
        let peers = ["isa-l", "tape", "rs-simd", "xor_gen"]
            .into_iter()
            .filter_map(|peer| Some((peer, ratio("plain", peer)?)));
        let (fastest, least) =
            peers.min_by(|a, b| a.1.median.total_cmp(&b.1.median)).ok_or("no peer ran")?;
        let pairs =
            [("prepared", fastest), ("plain", "isa-l"), ("plain", "tape"), ("avx2", "isa-l-avx2")];
        let cells = pairs.map(|(ours, theirs)| {
            ratio(ours, theirs).map_or("–".into(), |ratio| format!("{:.2}", ratio.median))
        });
        let speed = Summary::of(of("plain").into_iter().flatten().copied()).median;
        println!(
            "| {} | {speed:.1} | **{least}** | {fastest} | {} |",
            self.label(),
            cells.join(" | ")
        );
        Ok(least.median)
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
        "Speed of the plain calls ÷ the fastest peer",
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
        "| Job | GB/s | ÷ fastest peer | Which | Prepared ÷ it | ÷ ISA-L | ÷ tape | AVX2 ÷ ISA-L AVX2 |\n|---|---|---|---|---|---|---|---|"
    );
    let format = Format::from_number(args.format)?;
    let row = |case: &Case| case.run(format, args.rounds).map(|ratio| (case.label(), ratio));
    let rows = args.cases.iter().map(row).collect::<Result<Vec<_>, _>>()?;
    args.plot.map_or(Ok(()), |path| plot(&path, &cpu, &rows))
}
