//! Criterion benchmarks of the kernels, the lanes and plan building. Each checks its bytes.

use criterion::{BenchmarkGroup, Criterion, Throughput, measurement::WallTime};
use ring_bench::{Coder, Ours, Placement, Stripe, Task};
use ring_benches::ReedSolomonSimd;
use ring_codec::{Backend, Codec, Lane};

const SHARD: usize = 64 << 10;

fn group<'a>(criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::BytesDecimal(10 * SHARD as u64));
    group
}

fn measure(group: &mut BenchmarkGroup<'_, WallTime>, mut coder: impl Coder, task: &Task) {
    let stripe = &mut Stripe::new(10, 4, SHARD, Placement::PageAligned);
    group.bench_function(coder.name(), |bencher| {
        task.prepare(&mut coder, stripe, true);
        bencher.iter(|| task.perform(&mut coder, stripe));
        task.check(&mut coder, stripe).unwrap();
    });
}

fn kernels(criterion: &mut Criterion, name: &str, task: &Task) {
    let mut group = group(criterion, name);
    for backend in Backend::available().filter(|&backend| backend != Backend::Scalar) {
        for lane in Lane::ALL {
            let builder = Codec::builder(10, 4).backend(backend).lane(lane);
            measure(
                &mut group,
                Ours::new(format!("{backend}/u{}", lane.bits()), builder).unwrap(),
                task,
            );
        }
    }
    measure(&mut group, ReedSolomonSimd::new(10, 4, SHARD), task);
}

fn plans(criterion: &mut Criterion) {
    let codec = Codec::new(10, 4).unwrap();
    let patterns: [&[usize]; 4] = [&[3], &[0, 3, 5, 9], &[0, 3, 10, 13], &[0, 3, 5, 11]];
    for lost in patterns {
        let present: Vec<_> = (0..14).map(|j| !lost.contains(&j)).collect();
        assert_eq!(codec.plan(&present, &[true; 14]).unwrap().writes(), lost);
        criterion.bench_function(&format!("plan 10+4/{lost:?}"), |bencher| {
            bencher.iter(|| codec.plan(&present, &[true; 14]));
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    kernels(&mut criterion, "encode 10+4 64 KiB", &Task::Encode);
    kernels(&mut criterion, "rebuild 4 of 10+4 64 KiB", &Task::Rebuild(vec![0, 3, 5, 9]));
    plans(&mut criterion);
    criterion.final_summary();
}
