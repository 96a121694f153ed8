//! Changing one data shard with a prepared plan, beside ISA-L's `ec_encode_data_update`, as Markdown.

use std::error::Error;
use std::time::Duration;

use ring_bench::{Coder, Cpu, Ours, Placement, Stripe, Summary, Task, binary_size, time};
use ring_benches::{IsaL, IsaLPath};
use ring_codec::{Aligned, Backend, Codec};

const ROUNDS: usize = 41;
const SAMPLE: Duration = Duration::from_millis(2);

/// Our speed in GB/s of the changed shard, and our ratios to ISA-L for adding a shard and for replacing one.
fn duel(
    (k, r, len): (usize, usize, usize),
    backend: Backend,
    path: IsaLPath,
) -> Result<Option<[Summary; 3]>, Box<dyn Error>> {
    let Some(mut isa_l) = IsaL::new(k, r, path).filter(|_| backend.is_available()) else {
        return Ok(None);
    };
    let (builder, index) = (Codec::builder(k, r).backend(backend), k / 2);
    let (plan, stripe) = (
        builder.clone().build()?.plan_update(index)?,
        &mut Stripe::new(k, r, len, Placement::PageAligned),
    );
    let [old, new] = [index, 0].map(|j| Aligned::from(stripe.shards[j].as_ref()));
    let mut difference = old.clone();

    // Each starts from the parity of the wrong shard, and must mend it.
    let contestants: [&mut dyn Coder; 2] =
        [&mut Ours::new("ours", builder)?, &mut IsaL::new(k, r, path).unwrap()];
    for (n, coder) in contestants.into_iter().enumerate() {
        stripe.shards[index].as_mut().copy_from_slice(&new);
        coder.encode(stripe);
        stripe.shards[index].as_mut().copy_from_slice(&old);
        match n {
            0 => plan.update(&new, &old, stripe.halves().1)?,
            _ => isa_l.replace(index, [&new, &old], &mut difference, stripe),
        }
        Task::Encode.check(coder, stripe)?;
    }

    let round = |_| {
        let parity = stripe.halves().1;
        let add = time(SAMPLE, || plan.add_shard(&new, parity).unwrap());
        let replace = time(SAMPLE, || plan.update(&old, &new, parity).unwrap());
        [
            len as f64 / 1e9 / replace,
            time(SAMPLE, || isa_l.add(index, &new, stripe)) / add,
            time(SAMPLE, || isa_l.replace(index, [&old, &new], &mut difference, stripe)) / replace,
        ]
    };
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    Ok(Some([0, 1, 2].map(|n| Summary::of(rounds.iter().map(|round| round[n])))))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{}; our best back end is {}.\n", Cpu::detect().name, Backend::best());
    println!(
        "| Code | Shard | Replace GB/s | Add ÷ ISA-L | Replace ÷ ISA-L | AVX2: add | AVX2: replace |\n|{}",
        "---|".repeat(7)
    );
    for (k, r, len) in [
        (4, 2, 4096),
        (4, 2, 65536),
        (10, 4, 4096),
        (10, 4, 65536),
        (10, 4, 1 << 20),
        (8, 8, 65536),
    ] {
        let best =
            duel((k, r, len), Backend::best(), IsaLPath::Dispatched)?.ok_or("ISA-L cannot run")?;
        let avx2 = duel((k, r, len), Backend::Avx2, IsaLPath::Avx2)?;
        let avx2 =
            avx2.map_or("– | –".into(), |[_, add, replace]| format!("{add} | {replace}"));
        println!(
            "| {k}+{r} | {} | {:.1} | {} | {} | {avx2} |",
            binary_size(len),
            best[0].median,
            best[1],
            best[2]
        );
    }
    Ok(())
}
