//! ringcodec beside ISA-L and the Rust crates, interleaved and checked, as Markdown tables.

use std::hint::black_box;
use std::time::Duration;

use clap::{Parser, ValueEnum};
use ring_bench::{
    Coder, Cpu, Effort, Error, Ours, Placement, Stripe, Summary, Task, XorLoop, binary_size,
    parse_code, race, time,
};
use ring_benches::{IsaL, IsaLPath, PqGen, ReedSolomonErasure, ReedSolomonSimd, Tape};
use ring_codec::{Backend, Codec, Format, Lane};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Encode,
    RebuildOne,
    RebuildAll,
    Patterns,
    Scattered,
    Layouts,
}

#[derive(Parser)]
struct Args {
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "encode,rebuild-one,rebuild-all,patterns,scattered,layouts"
    )]
    parts: Vec<Part>,
    #[arg(long, value_delimiter = ',', default_value = "4+2,6+3,8+3,10+4,12+4,16+4,17+3,8+8", value_parser = parse_code)]
    codes: Vec<(usize, usize)>,
    /// Shard sizes in bytes, each even
    #[arg(long, value_delimiter = ',', default_value = "1200,4096,65536,1048576,16777216")]
    sizes: Vec<usize>,
    /// Samples for each contestant; half as many for shards over 1 MiB
    #[arg(long, default_value_t = 15)]
    rounds: usize,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

fn effort(rounds: usize) -> Effort {
    Effort { rounds: rounds.max(1), sample: Duration::from_millis(2) }
}

fn ratio(ours: &[f64], theirs: &[f64]) -> String {
    Summary::of_ratios(ours, theirs).to_string()
}

fn median(samples: &[f64]) -> f64 {
    Summary::of(samples.iter().copied()).median
}

fn heading(title: &str, columns: &[&str]) {
    println!("\n## {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn contestants(
    k: usize,
    r: usize,
    stripe: &Stripe,
    task: &Task,
) -> Result<Vec<Box<dyn Coder>>, Error> {
    let ours = Codec::builder(k, r).format(Format::V2);
    let mut coders: Vec<Box<dyn Coder>> = vec![Box::new(Ours::new("best", ours.clone())?)];
    if Backend::Avx2.is_available() {
        coders.push(Box::new(Ours::new("avx2", ours.backend(Backend::Avx2))?));
    }
    for path in [IsaLPath::Dispatched, IsaLPath::Avx2] {
        coders.extend(IsaL::new(k, r, path).map(|coder| Box::new(coder) as Box<dyn Coder>));
    }
    if *task == Task::Encode && PqGen::accepts(stripe) {
        coders.push(Box::new(PqGen::default()));
    }
    coders.push(Box::new(ReedSolomonSimd::new(k, r, stripe.shard_bytes())));
    coders.push(Box::new(ReedSolomonErasure::new(k, r)));
    coders.push(Box::new(Tape::new(k, r)));
    coders.push(Box::new(XorLoop::default()));
    Ok(coders)
}

fn grid(args: &Args, title: &str, task: impl Fn(usize, usize) -> Task) -> Result<(), Error> {
    const PAIRS: [(&str, &str); 8] = [
        ("best", "isa-l"),
        ("best", "tape"),
        ("avx2", "isa-l-avx2"),
        ("best", "xor-loop"),
        ("best", "pq_gen"),
        ("best", "rs-simd"),
        ("best", "rs-erasure"),
        ("avx2", "xor-loop"),
    ];
    for (placement, buffers) in
        [(Placement::PageAligned, "page-aligned buffers"), (Placement::Vec, "plain Vecs")]
    {
        let columns = [
            "Shard",
            "Code",
            "GB/s",
            "÷ ISA-L",
            "÷ tape",
            "AVX2 ÷ ISA-L AVX2",
            "÷ XOR loop",
            "÷ pq_gen",
            "÷ rs-simd",
            "÷ rs-erasure",
            "AVX2 ÷ XOR loop",
        ];
        heading(&format!("{title}, {buffers}"), &columns);
        for (&len, &(k, r)) in
            args.sizes.iter().flat_map(|len| args.codes.iter().map(move |code| (len, code)))
        {
            let (stripe, task) = (&mut Stripe::new(k, r, len, placement), task(k, r));
            let mut coders = contestants(k, r, stripe, &task)?;
            let speeds = race(
                &mut coders,
                stripe,
                &task,
                effort(args.rounds.div_ceil(if len > 1 << 20 { 2 } else { 1 })),
            )?;
            let of =
                |name: &str| Some(&speeds[coders.iter().position(|coder| coder.name() == name)?]);
            let cells = PAIRS.map(|(ours, theirs)| {
                of(ours).zip(of(theirs)).map_or("–".into(), |(ours, theirs)| ratio(ours, theirs))
            });
            println!(
                "| {} | {k}+{r} | {:.1} | {} |",
                binary_size(len),
                median(&speeds[0]),
                cells.join(" | ")
            );
        }
    }
    Ok(())
}

/// What was measured for one loss pattern.
struct Pattern {
    lost: Vec<usize>,
    /// Against encoding in the same round, which cancels any drift.
    speed: f64,
    /// Against ISA-L's.
    planning: f64,
    planning_seconds: f64,
}

/// Every loss pattern of 10+4: its speed, and the time to plan for it.
fn patterns(rounds: usize) -> Result<(), Error> {
    /// The worst of many noisy figures is mostly noise, so this many of the worst are timed again.
    const SUSPECTS: usize = 50;
    let (codec, stripe) =
        (Codec::new(10, 4)?, &mut Stripe::new(10, 4, 64 << 10, Placement::PageAligned));
    let mut isa_l = IsaL::new(10, 4, IsaLPath::Dispatched).expect("ISA-L runs anywhere");
    let mut ours = Ours::new("pattern", Codec::builder(10, 4))?;
    let mut yardstick = Ours::new("yardstick", Codec::builder(10, 4))?;
    let mut measure = |lost: Vec<usize>, rounds: usize| {
        let present: [bool; 14] = std::array::from_fn(|j| !lost.contains(&j));
        let task = Task::Rebuild(lost.clone());
        task.prepare(&mut ours, stripe, true);
        let mut samples: [Vec<f64>; 4] = Default::default();
        for _ in 0..rounds.max(1) {
            let (long, short) = (Duration::from_micros(200), Duration::from_micros(40));
            samples[0].push(time(long, || ours.rebuild(stripe)));
            samples[1].push(time(long, || yardstick.encode(stripe)));
            samples[2].push(time(short, || drop(black_box(codec.plan(&present, &[true; 14])))));
            samples[3].push(time(short, || isa_l.plan(stripe, &lost)));
        }
        task.check(&mut ours, stripe)?;
        Ok::<_, Error>(Pattern {
            lost,
            speed: Summary::of_ratios(&samples[1], &samples[0]).median,
            planning: Summary::of_ratios(&samples[3], &samples[2]).median,
            planning_seconds: median(&samples[2]),
        })
    };
    let masks = (1..1u32 << 14).filter(|mask| mask.count_ones() <= 4);
    let losses = masks.map(|mask| (0..14).filter(|j| mask >> j & 1 == 1).collect());
    let mut all =
        losses.map(|lost| measure(lost, rounds.div_ceil(2))).collect::<Result<Vec<_>, _>>()?;
    let mut worst = |all: &mut [Pattern], figure: fn(&Pattern) -> f64| {
        all.sort_by(|a, b| figure(a).total_cmp(&figure(b)));
        let again = all[..SUSPECTS].iter().map(|pattern| measure(pattern.lost.clone(), 4 * rounds));
        let again = again.collect::<Result<Vec<_>, _>>()?.into_iter();
        Ok::<_, Error>(
            again.min_by(|a, b| figure(a).total_cmp(&figure(b))).expect("there are suspects"),
        )
    };

    heading("Loss patterns of 10+4", &["Figure", "Lost shards", "Ratio"]);
    let usual =
        Summary::of(all.iter().filter(|all| all.lost.len() == 4).map(|four| four.speed)).median;
    let Pattern { lost, speed, .. } = worst(&mut all, |pattern| pattern.speed)?;
    println!(
        "| Slowest rebuild ÷ median four-loss rebuild, 64 KiB | {lost:?} | {:.2} |",
        speed / usual
    );
    all.retain(|pattern| pattern.lost[0] < 10);
    let slowest = worst(&mut all, |pattern| pattern.planning)?;
    for (label, Pattern { lost, planning, planning_seconds, .. }) in
        [("worst", &slowest), ("median", &all[all.len() / 2])]
    {
        let micros = planning_seconds * 1e6;
        println!(
            "| Planning speed ÷ ISA-L's, {label} with data lost ({micros:.1} µs) | {lost:?} | {planning:.2} |"
        );
    }
    Ok(())
}

/// Every way to lose eight shards of 8+8 and rebuild the data. Format 2 is slowest where the parities that
/// are left have gaps.
fn scattered(rounds: usize) -> Result<(), Error> {
    const SUSPECTS: usize = 30;
    let codecs = [Codec::builder(8, 8).format(Format::V2).build()?, Codec::new(8, 8)?];
    let mut stripes = codecs.each_ref().map(|codec| {
        let mut stripe = Stripe::new(8, 8, 64 << 10, Placement::PageAligned);
        codec.encode_shards(&mut stripe.shards).expect("the stripe fits the code");
        stripe
    });
    let wanted: [bool; 16] = std::array::from_fn(|j| j < 8);
    let mut measure = |mask: u32, rounds: usize, sample: Duration| {
        let (present, mut seconds): ([bool; 16], [Vec<f64>; 3]) =
            (std::array::from_fn(|j| mask >> j & 1 == 0), Default::default());
        let plans = [codecs[0].plan(&present, &wanted)?, codecs[1].plan(&present, &wanted)?];
        stripes.iter_mut().for_each(|stripe| stripe.spoil(plans[0].writes().iter().copied()));
        for _ in 0..rounds.max(1) {
            for (n, stripe) in stripes.iter_mut().enumerate() {
                seconds[n].push(time(sample, || plans[n].reconstruct(&mut stripe.shards).unwrap()));
            }
            seconds[2].push(time(sample, || drop(black_box(codecs[0].plan(&present, &wanted)))));
        }
        if !stripes.iter().all(Stripe::data_is_intact) {
            return Err(Error::WrongBytes { coder: "ringcodec".into() });
        }
        Ok((
            mask,
            Summary::of_ratios(&seconds[1], &seconds[0]).median,
            median(&seconds[0]),
            median(&seconds[2]),
        ))
    };
    let masks = (0..1u32 << 16).filter(|mask| mask.count_ones() == 8 && mask & 0xFF != 0);
    let mut all = masks
        .map(|mask| measure(mask, 1, Duration::from_micros(100)))
        .collect::<Result<Vec<_>, Error>>()?;
    all.sort_by(|a, b| a.1.total_cmp(&b.1));
    let again = all[..SUSPECTS].iter().map(|it| measure(it.0, rounds, Duration::from_millis(2)));
    let worst =
        again.collect::<Result<Vec<_>, _>>()?.into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
    let (mask, ratio, seconds, planning) = worst.expect("there are suspects");
    heading(
        "Eight lost shards of 8+8 in format 2, 64 KiB",
        &[
            "Worst pattern",
            "GB/s",
            "÷ format 1",
            "Planning",
            "Patterns under half of format 1's speed",
        ],
    );
    let (lost, speed) = (
        Vec::from_iter((0..16).filter(|j| mask >> j & 1 == 1)),
        f64::from(8 << 16) / 1e9 / seconds,
    );
    let slow = 100 * all.partition_point(|it| it.1 < 0.5) / all.len();
    println!("| {lost:?} | {speed:.1} | {ratio:.2} | {:.0} µs | {slow}% |", planning * 1e6);
    Ok(())
}

fn layouts(rounds: usize) -> Result<(), Error> {
    heading(
        "Other layouts against the default, 64 KiB",
        &["Code", "Layout", "Encode", "Rebuild r"],
    );
    type Change = fn(ring_codec::Builder) -> ring_codec::Builder;
    let changes: [(usize, usize, &str, Change); 9] = [
        (4, 2, "1-byte packets, as in the paper", |code| code.packet_bytes(1)),
        (10, 4, "16-bit lanes", |code| code.lane(Lane::U16)),
        (10, 4, "32-bit lanes", |code| code.lane(Lane::U32)),
        (10, 4, "64-bit lanes", |code| code.lane(Lane::U64)),
        (10, 4, "256-byte packets", |code| code.packet_bytes(256)),
        (10, 4, "1-byte packets", |code| code.packet_bytes(1)),
        (10, 4, "3-byte packets", |code| code.packet_bytes(3)),
        (10, 4, "p = 257", |code| code.prime(257)),
        (10, 4, "the scalar back end", |code| code.backend(Backend::Scalar)),
    ];
    for (k, r, name, change) in changes {
        let stripe = &mut Stripe::new(k, r, 64 << 10, Placement::PageAligned);
        let mut coders: [Box<dyn Coder>; 2] = [
            Box::new(Ours::new(name, change(Codec::builder(k, r)))?),
            Box::new(Ours::new("default", Codec::builder(k, r))?),
        ];
        let mut cell = |task| {
            let speeds = race(&mut coders, stripe, &task, effort(rounds))?;
            Ok::<_, Error>(format!(
                "{}, {:.2} GB/s",
                ratio(&speeds[0], &speeds[1]),
                median(&speeds[0])
            ))
        };
        println!(
            "| {k}+{r} | {name} | {} | {} |",
            cell(Task::Encode)?,
            cell(Task::rebuild_most_data(k, r))?
        );
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let args = Args::parse();
    println!(
        "{}; our best back end is {}. A dash means that the peer cannot run the case.",
        Cpu::detect().name,
        Backend::best()
    );
    args.parts.iter().try_for_each(|part| match part {
        Part::Encode => grid(&args, "Encode", |_, _| Task::Encode),
        Part::RebuildOne => {
            grid(&args, "Rebuild one data shard", |k, _| Task::Rebuild(vec![k / 2]))
        }
        Part::RebuildAll => grid(&args, "Rebuild r data shards", Task::rebuild_most_data),
        Part::Patterns => patterns(args.rounds),
        Part::Scattered => scattered(args.rounds),
        Part::Layouts => layouts(args.rounds),
    })
}
