//! The kernels have their own code for each prime, lane, shift and group of shards. Random cases could
//! miss one, so these tests run them all.

use fastrand::Rng;
use ring_check::{assert_rebuilds, codecs, random_bytes, random_set};
use ring_codec::{Backend, Codec};
use ring_core::algebra::Ring;
use ring_core::{Format, Lane, Layout, Parameters, primes, reference};
use ring_simd::{Buffer, Builder, Destination, Error, PowerSum};

fn layouts(most: usize) -> impl Iterator<Item = Layout> {
    let primes = (3..=most).filter(|&p| primes::is_odd_prime(p));
    primes.flat_map(|prime| Lane::ALL.map(|lane| Layout::new(prime, lane, 64).unwrap()))
}

fn vectorised(code: Parameters) -> impl Iterator<Item = Codec> {
    codecs(code).filter(|codec| codec.backend() != Backend::Scalar)
}

/// Whole blocks, then a narrow one of about this width, then a last byte.
fn length(layout: Layout, blocks: usize, width: usize) -> usize {
    blocks * layout.block_bytes() + width / layout.lane().bytes() * layout.column_bytes() + 1
}

/// Changes each data shard in turn.
fn assert_updates(code: Parameters, rng: &mut Rng, len: usize) {
    let ([old, new], k) = ([(); 2].map(|()| random_set(&code, rng, len)), code.data_shards());
    for codec in vectorised(code) {
        let mut parity = old[k..].to_vec();
        (0..k).for_each(|j| codec.update(j, &old[j], &new[j], &mut parity).unwrap());
        assert!(parity == new[k..], "{code}, {len} bytes, on {}", codec.backend());
    }
}

#[test]
fn every_shard_count() {
    let rng = &mut Rng::with_seed(5);
    for layout in layouts(29) {
        let p = layout.prime();
        for (k, r) in (1..=p).flat_map(|k| (1..=9).map(move |r| (k, r))) {
            // The others would only repeat the same kernels, at length.
            let is_distinct =
                if r <= 4 { p <= 23 || k + 4 > p } else { p == 17 || (p < 17 && k + r == p) };
            let Some(code) = Parameters::with_layout(k, r, layout).ok().filter(|_| is_distinct)
            else {
                continue;
            };
            let len = length(layout, 1 + k % 3, rng.usize(8..64));
            let whole = random_set(&code, rng, len);
            let patterns: [&dyn Fn(usize) -> bool; 4] =
                [&|j| j < k, &|j| j >= r, &|j| !(k.saturating_sub(r)..k).contains(&j), &|j| {
                    !(1..r).contains(&j) && j != k + 1
                }];
            for codec in vectorised(code) {
                for pattern in patterns {
                    assert_rebuilds(&codec, &whole, &(0..k + r).map(pattern).collect::<Vec<_>>());
                }
            }
        }
    }
}

#[test]
fn every_shard_count_with_sweeps_in_format_2() {
    let rng = &mut Rng::with_seed(7);
    for (k, r) in (1..=19).flat_map(|k| (5..=9).map(move |r| (k, r))) {
        let layouts = [11, 19].map(|p| Layout::new(p, Lane::U8, 64).unwrap());
        for code in layouts
            .into_iter()
            .flat_map(|it| Parameters::with_format_and_layout(k, r, Format::V2, it))
        {
            let len = length(code.layout(), 1, rng.usize(8..64));
            let (whole, present) =
                (random_set(&code, rng, len), Vec::from_iter((0..k + r).map(|j| j < k)));
            vectorised(code).for_each(|codec| assert_rebuilds(&codec, &whole, &present));
        }
    }
}

#[test]
fn every_prime_at_its_widest() {
    let rng = &mut Rng::with_seed(20);
    for (n, prime) in (3..=primes::MAX_PRIME).filter(|&p| primes::is_odd_prime(p)).enumerate() {
        let (layout, shards) = (Layout::new(prime, Lane::ALL[n % 4], 64).unwrap(), prime.min(256));
        for r in [1 + n % 4, 5 + n % 7, shards / 2, shards - 1] {
            let Ok(code) = Parameters::with_layout(shards.saturating_sub(r), r, layout) else {
                continue;
            };
            let whole = random_set(&code, rng, length(layout, usize::from(r < 12), 8));
            let mut present: Vec<bool> = (0..shards).map(|j| j >= r.min(9)).collect();
            rng.shuffle(&mut present);
            for codec in vectorised(code) {
                assert_rebuilds(
                    &codec,
                    &whole,
                    &(0..shards).map(|j| j + r < shards).collect::<Vec<_>>(),
                );
                assert_rebuilds(&codec, &whole, &present);
            }
        }
    }
}

#[test]
fn every_set_of_lost_data() {
    let rng = &mut Rng::with_seed(14);
    for layout in layouts(13) {
        let k = layout.prime();
        let code =
            [4, 3].into_iter().find_map(|r| Parameters::with_layout(k, r, layout).ok()).unwrap();
        let whole = random_set(&code, rng, length(layout, 1, 40));
        for codec in vectorised(code) {
            for lost in
                (1..1u32 << k).filter(|lost| lost.count_ones() as usize <= code.parity_shards())
            {
                let present: Vec<bool> = (0..whole.len()).map(|j| lost >> j & 1 == 0).collect();
                assert_rebuilds(&codec, &whole, &present);
            }
        }
    }
}

#[test]
fn every_loss_of_a_small_code_over_several_rounds() {
    let rng = &mut Rng::with_seed(21);
    for (k, r) in [(3, 2), (4, 2), (5, 2), (6, 3)] {
        // A kernel that loops by itself takes at most 64 blocks in a round.
        let code = Parameters::new(k, r).unwrap();
        let whole = random_set(&code, rng, length(code.layout(), 67, 20));
        for codec in vectorised(code) {
            for lost in (1..1u32 << (k + r)).filter(|lost| lost.count_ones() as usize <= r) {
                let present = Vec::from_iter((0..k + r).map(|j| lost >> j & 1 == 0));
                assert_rebuilds(&codec, &whole, &present);
            }
        }
    }
}

#[test]
fn every_prime_of_format_2_with_its_tiles() {
    let rng = &mut Rng::with_seed(22);
    for (p, lane) in [11, 19, 29, 37, 47, 53].into_iter().flat_map(|p| Lane::ALL.map(|it| (p, it)))
    {
        let layout = Layout::new(p, lane, 64).unwrap();
        // The inputs of the first take several turns at being copied.
        for (k, r) in [(p, 5), (2, p)] {
            let code = Parameters::with_format_and_layout(k, r, Format::V2, layout).unwrap();
            let whole = random_set(&code, rng, length(layout, 1, 8 + p % 30));
            let present = Vec::from_iter((0..k + r).map(|j| j < k));
            vectorised(code).for_each(|codec| assert_rebuilds(&codec, &whole, &present));
        }
    }
}

#[test]
fn every_run_of_lost_neighbours() {
    let rng = &mut Rng::with_seed(18);
    for layout in layouts(23).filter(|layout| layout.prime() >= 7) {
        let p = layout.prime();
        // With fewer shards than p, a run in the middle is reached by way of the unused positions.
        for (k, r) in [(1, 5), (p - 5, 5), (1, 8), (p.max(12) - 11, 9), (p.max(9) - 8, 8)] {
            let Ok(code) = Parameters::with_layout(k, r, layout) else { continue };
            let len = length(layout, 2, rng.usize(8..64));
            let (whole, codecs) = (random_set(&code, rng, len), Vec::from_iter(vectorised(code)));
            for (count, first) in
                (2..=r).flat_map(|count| (0..=k + r - count).map(move |first| (count, first)))
            {
                let present: Vec<bool> =
                    (0..k + r).map(|j| !(first..first + count).contains(&j)).collect();
                codecs.iter().for_each(|codec| assert_rebuilds(codec, &whole, &present));
            }
        }
    }
}

#[test]
fn every_count_of_scattered_losses() {
    let rng = &mut Rng::with_seed(19);
    for layout in layouts(17).filter(|layout| layout.prime() >= 11) {
        let p = layout.prime();
        let code = Parameters::with_layout(p - 9, 9, layout).unwrap();
        let whole = random_set(&code, rng, length(layout, 2, 40));
        for (codec, count) in
            vectorised(code).flat_map(|codec| (2..=9).map(move |count| (codec.clone(), count)))
        {
            for _ in 0..8 {
                let mut present: Vec<bool> = (0..p).map(|j| j >= count).collect();
                rng.shuffle(&mut present);
                assert_rebuilds(&codec, &whole, &present);
            }
        }
    }
}

#[test]
fn every_width_of_a_narrow_block() {
    let rng = &mut Rng::with_seed(15);
    for (k, r) in [(4, 2), (6, 3), (10, 4), (12, 4), (16, 4), (3, 5), (8, 8)] {
        let code = Parameters::new(k, r).unwrap();
        for width in 1..64 {
            let whole = random_set(&code, rng, length(code.layout(), 1, width));
            for (codec, first) in
                vectorised(code).flat_map(|codec| [0, k - 1, k].map(|first| (codec.clone(), first)))
            {
                let present: Vec<bool> =
                    (0..k + r).map(|j| !(first..first + r).contains(&j)).collect();
                assert_rebuilds(&codec, &whole, &present);
            }
        }
    }
}

#[test]
fn every_position_of_an_update() {
    let rng = &mut Rng::with_seed(19);
    for (p, r) in [5, 7, 11, 13].into_iter().flat_map(|p| (2..=4).map(move |r| (p, r))) {
        // Four parities are not MDS with this prime.
        if (p, r) == (7, 4) {
            continue;
        }
        let layout = Layout::new(p, Lane::U8, 64).unwrap();
        assert_updates(Parameters::with_layout(p, r, layout).unwrap(), rng, length(layout, 2, 9));
    }
}

/// With masks, a row of an odd width is stored together with the byte after it.
#[test]
fn every_width_of_an_update() {
    let rng = &mut Rng::with_seed(20);
    for (k, r, p) in [(4, 2, 5), (3, 4, 13), (3, 6, 11), (2, 3, 19), (2, 2, 23)] {
        // Rows of 99 bytes take a masked vector and then whole ones.
        for (packet, widths) in [(64, 1..64), (99, 63..68)] {
            let layout = Layout::new(p, Lane::U8, packet).unwrap();
            let code = Parameters::with_format_and_layout(k, r, Format::V2, layout).unwrap();
            widths.for_each(|width| assert_updates(code, rng, length(layout, 1, width)));
        }
    }
}

#[test]
fn every_shift_and_divisor() {
    let rng = &mut Rng::with_seed(16);
    for layout in layouts(17) {
        let (p, len) = (layout.prime(), length(layout, 1, 24) - 1);
        let inputs = [(); 2].map(|()| random_bytes(rng, len));
        let columns = reference::Columns::new(layout);
        let ring = columns.ring();
        for shift in 0..p {
            let (stride, mut expected) = (shift.max(1), vec![0; len]);
            for place in layout.columns(len) {
                let [a, b] = inputs
                    .each_ref()
                    .map(|input| ring.shift_back(&columns.read(input, place), shift));
                let sum = ring.sub(&ring.add(&a, &a), &b);
                columns.write(
                    &mut expected,
                    place,
                    &ring.divide_by_shift_difference(&sum, 0, stride).unwrap(),
                );
            }
            for backend in Backend::available() {
                let mut builder = Builder::new(backend, layout).unwrap();
                let ([a, b], quotient) = (
                    [0, 1].map(|n| builder.load(n).term().shifted(shift as u32)),
                    builder.register(),
                );
                builder.divide(quotient, &[a, a, -b], 0, (p - stride) as u32);
                builder.store(0, &[quotient.term()]);
                let mut actual = vec![0xFF; len];
                let buffers = [
                    Buffer::Input(&inputs[0]),
                    Buffer::Input(&inputs[1]),
                    Buffer::Output(&mut actual),
                ];
                builder.finish().unwrap().run(buffers).unwrap();
                assert!(actual == expected, "{backend} on {layout:?}, shift {shift}");
            }
        }
    }
}

#[test]
fn solved_unknowns_fit_their_equations() {
    let rng = &mut Rng::with_seed(18);
    for (p, count) in [(3, 1), (3, 3), (11, 2), (11, 7), (17, 17), (29, 4), (29, 15), (257, 6)] {
        let layout = Layout::new(p, Lane::U8, 64).unwrap();
        let (len, columns) = (length(layout, 1, 3) - 1, reference::Columns::new(layout));
        let (input, ring) = (random_bytes(rng, len), columns.ring());
        let nodes = Vec::from_iter((0..count).map(|m| p - 1 - 2 * m % p));
        for backend in Backend::available() {
            let mut builder = Builder::new(backend, layout).unwrap();
            // The sums share one value, and each third is zero.
            let (loaded, sums) =
                (builder.load(0), Vec::from_iter(nodes.iter().map(|_| builder.register())));
            for i in (0..count).filter(|i| i % 3 != 1) {
                builder.assign(sums[i], &[loaded.term().shifted(i as u32)]);
            }
            builder.solve(&nodes, &sums);
            sums.iter().enumerate().for_each(|(m, sum)| builder.store(m, &[sum.term()]));
            let mut unknowns = vec![vec![0xFF; len]; count];
            let outputs = unknowns.iter_mut().map(|unknown| Buffer::Output(unknown));
            builder.finish().unwrap().run(outputs.chain([Buffer::Input(&input)])).unwrap();
            for (place, i) in layout.columns(len).flat_map(|it| (0..count).map(move |i| (it, i))) {
                let mut total = ring.zero();
                if i % 3 != 1 {
                    ring.add_shifted(&mut total, &columns.read(&input, place), i);
                }
                for (node, unknown) in nodes.iter().zip(&unknowns) {
                    ring.add_shifted(&mut total, &columns.read(unknown, place), i * node);
                }
                assert_eq!(total, ring.zero(), "{backend}, p = {p}, equation {i} of {count}");
            }
        }
    }
}

#[test]
fn a_system_needs_a_sum_for_each_of_its_distinct_nodes() {
    let refusal = |nodes: &[usize]| {
        let layout = Layout::new(5, Lane::U8, 64).unwrap();
        let mut builder = Builder::new(Backend::best(), layout).unwrap();
        let sums = [0, 1].map(|n| builder.load(n));
        builder.solve(nodes, &sums);
        builder.finish().err()
    };
    assert_eq!(refusal(&[1, 7]), None);
    assert_eq!(refusal(&[1, 6]), Some(Error::DivisionByZero));
    assert_eq!(refusal(&[1]), Some(Error::CoefficientCount { expected: 1, actual: 2 }));
}

#[test]
fn the_shortcut_for_unknowns_refuses_other_systems() {
    let layout = Layout::new(5, Lane::U8, 64).unwrap();
    let two = [None, Some(0), None];
    for backend in Backend::available() {
        let mut builder = Builder::new(backend, layout).unwrap();
        assert!(!builder.store_unknowns(&two, &[Some(1)]));
        assert!(!builder.store_unknowns(&two, &[1, 2, 3].map(Some)));
        assert!(!builder.store_unknowns(&[], &[]));
        assert!(!builder.store_unknowns(&[None; 5], &[0, 1, 2, 3, 4].map(Some)));
        assert!(
            !builder.store_unknowns(
                &[None, Some(0), Some(1), Some(2), Some(3), None],
                &[4, 5].map(Some)
            )
        );
        let (wide, run) =
            (Layout::new(11, Lane::U8, 64).unwrap(), [Some(0), None, None, None, None, None]);
        // Each refusal from here on differs in one way from this system, which the kernels take.
        let is_taken = Builder::new(backend, wide).unwrap().store_unknowns(&run, &[None; 5]);
        assert_eq!(is_taken, backend != Backend::Scalar);
        assert!(!Builder::accumulating(backend, wide).unwrap().store_unknowns(&run, &[None; 5]));
        let mut neighbours = Builder::new(backend, wide).unwrap();
        assert!(!neighbours.store_unknowns(&run[1..], &[None; 5]));
        assert!(!neighbours.store_unknowns(&run, &[None, None, None, None, Some(1)]));
        assert!(!neighbours.store_unknowns(&[None, Some(0), None, None, None, None], &[None; 5]));
        assert_eq!(neighbours.finish().unwrap().run([]), Ok(()));
        // Nothing was recorded, so the program takes no buffers.
        assert_eq!(builder.finish().unwrap().run([]), Ok(()));
    }
}

#[test]
fn the_last_of_two_sums_for_one_output_stays() {
    let rng = &mut Rng::with_seed(17);
    for p in [5, 11, 17] {
        let code = Parameters::new(p, 2).unwrap();
        let whole = random_set(&code, rng, code.layout().block_bytes());
        for backend in Backend::available() {
            let mut builder = Builder::new(backend, code.layout()).unwrap();
            let sums = [0, 1].map(|power| PowerSum {
                power,
                subtract: None,
                destination: Destination::Output(0),
            });
            builder.power_sums(&(0..p).map(Some).collect::<Vec<_>>(), &sums);
            let mut actual = vec![0; whole[0].len()];
            let inputs = whole[..p].iter().map(|shard| Buffer::Input(shard));
            builder.finish().unwrap().run(inputs.chain([Buffer::Output(&mut actual)])).unwrap();
            assert!(actual == whole[p + 1], "{backend} with p = {p}");
        }
    }
}
