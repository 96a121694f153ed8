//! The calls on windows of shards against the reference, which codes whole shards.

use std::collections::BTreeSet;
use std::ops::Range;

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_codec::Error;
use ring_core::{Layout, reference};

use crate::codec::on_each_backend;
use crate::shape::Code;
use crate::{Case, random_bytes, random_set};

/// Take any range, and encode, verify, rebuild and update the window around it.
#[derive(Arbitrary, Debug)]
pub struct Ranges {
    code: Code,
    seed: u32,
}

/// The least range around `range` that splits no column, found from where the columns lie.
fn least_window(layout: Layout, len: usize, range: &Range<usize>) -> Range<usize> {
    if range.is_empty() {
        return range.clone();
    }
    let span = |(at, packet)| at..at + (layout.prime() - 2) * packet + layout.lane().bytes();
    let spans: Vec<Range<usize>> = layout.columns(len).map(span).collect();
    let is_cut = |&at: &usize| spans.iter().all(|span| at <= span.start || span.end <= at);
    // A cut lies at an end of the range, or else at an end of a column.
    let ends: BTreeSet<usize> = spans
        .iter()
        .flat_map(|span| [span.start, span.end])
        .chain([range.start, range.end])
        .collect();
    let start = ends.range(..=range.start).rev().copied().find(is_cut);
    start.unwrap()..ends.range(range.end..).copied().find(is_cut).unwrap()
}

/// Often at or beside the start of a block or of the last bytes.
fn place_in(layout: Layout, len: usize, rng: &mut Rng) -> usize {
    let parts = layout.parts(len);
    let block = rng.usize(..=parts.blocks) * layout.block_bytes();
    let near = [block, block, parts.narrow_start, parts.tail_start, len, rng.usize(..=len)];
    (near[rng.usize(..6)] + [0, 1, 1, 2][rng.usize(..4)]).saturating_sub(1).min(len)
}

impl Case for Ranges {
    fn check(&self) {
        let ((code, len), rng) = (self.code.draw(3), &mut Rng::with_seed(self.seed.into()));
        let (k, n, layout) = (code.data_shards(), code.total_shards(), code.layout());
        let ends = [(); 2].map(|()| place_in(layout, len, rng));
        let range = ends[0].min(ends[1])..ends[0].max(ends[1]);
        let window = least_window(layout, len, &range);
        let cut = |shards: &[Vec<u8>], range: &Range<usize>| -> Vec<Vec<u8>> {
            shards.iter().map(|shard| shard[range.clone()].to_vec()).collect()
        };

        let (whole, index) = (random_set(&code, rng, len), rng.usize(..k));
        let mut data = whole[..k].to_vec();
        data[index][range.clone()].copy_from_slice(&random_bytes(rng, range.len()));
        let changed = cut(&[whole[index].clone(), data[index].clone()], &range);
        let updated = cut(&reference::encode(&code, &data).unwrap(), &window);
        let (windows, loose) = (cut(&whole, &window), cut(&whole, &range));
        let mut present: Vec<bool> = (0..n).map(|j| j < k).collect();
        rng.shuffle(&mut present);
        let keep = |keep: &dyn Fn(usize) -> bool| -> Vec<Vec<u8>> {
            let spoilt = vec![0xFF; window.len()];
            (0..n).map(|j| if keep(j) { &windows[j] } else { &spoilt }.clone()).collect()
        };

        on_each_backend((&self.code, code, window.len()), rng, |codec, watch, place| {
            assert_eq!(codec.range_to_read(range.clone(), len), Ok(window.clone()), "{watch:?}");
            let (all, at) = (vec![true; n], window.start);
            watch.expect("encode a window", &mut place(&keep(&|j| j < k)), &windows, |shards| {
                let (data, parity) = shards.split_at_mut(k);
                codec.encode_range(data, parity, at, len).unwrap();
                assert_eq!(codec.verify_range(shards, at, len), Ok(true), "{watch:?}");
            });
            let name = format!("rebuild {window:?} of {len} from {present:?}");
            watch.expect(&name, &mut place(&keep(&|j| present[j])), &windows, |shards| {
                codec.reconstruct_range(shards, &present, &all, at, len).unwrap();
            });
            let versions = place(&changed);
            let (old, new) = (versions[0].as_ref(), versions[1].as_ref());
            let name = format!("update {range:?} of {len} in shard {index}");
            watch.expect(&name, &mut place(&windows[k..]), &updated, |parity| {
                codec.update_bytes(index, old, new, parity, range.start, len).unwrap();
            });

            if range != window {
                let (plan, at) = (codec.plan(&present, &all).unwrap(), range.start);
                watch.expect("refuse a range", &mut place(&loose), &loose, |shards| {
                    let (data, parity) = shards.split_at_mut(k);
                    let refusals = [
                        codec.encode_range(data, parity, at, len),
                        plan.rebuild_range(data, parity, at, len),
                        codec.update_bytes(index, old, new, parity, at, len),
                        codec.reconstruct_range(shards, &present, &all, at, len),
                        codec.verify_range(shards, at, len).map(drop),
                    ];
                    let error = Error::Window { given: range.clone(), needed: window.clone() };
                    assert_eq!(refusals, [(); 5].map(|()| Err(error.clone())), "{watch:?}");
                });
            }
        });
    }
}
