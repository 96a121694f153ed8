//! Damaged shard files against what must survive, and against ever giving a wrong byte.

use std::io::Cursor;
use std::ops::Range;

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_codec::Builder;
use ring_core::{Format, Parameters};
use ring_file::Error;
use twox_hash::XxHash3_64;

use crate::shard_files::{HEADER, encode, forge, open, threads};
use crate::{Case, random_bytes};

/// The shard files of `file`, with segments of this many blocks. The writer never makes such short
/// ones, but the format allows them, and they give many stripes for few bytes.
pub fn encode_in_segments(file: &[u8], code: Parameters, blocks: usize) -> Vec<Vec<u8>> {
    let (codec, k) = (Builder::from(code).build().unwrap(), code.data_shards());
    let (size, mut shards) = (blocks * codec.block_bytes(), encode(file, code).1);
    shards.iter_mut().for_each(|shard| shard.truncate(HEADER));
    for stripe in 0..file.len().div_ceil(k * size).max(1) {
        let data = &file[stripe * k * size..file.len().min((stripe + 1) * k * size)];
        let mut segments = vec![vec![0; data.len().div_ceil(k)]; shards.len()];
        segments.iter_mut().flatten().zip(data).for_each(|(to, from)| *to = *from);
        codec.encode_shards(&mut segments).unwrap();
        for (index, (shard, segment)) in shards.iter_mut().zip(segments).enumerate() {
            let numbers = [stripe as u64, XxHash3_64::oneshot(&segment)].map(u64::to_le_bytes);
            let bound =
                [&shard[36..52], &(index as u16).to_le_bytes(), numbers.as_flattened()].concat();
            shard.extend(segment.into_iter().chain(XxHash3_64::oneshot(&bound).to_le_bytes()));
        }
    }
    for shard in &mut shards {
        shard.extend([0; HEADER]);
        forge(shard, 24, &(size as u32).to_le_bytes());
    }
    shards
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Harm {
    Flip {
        at: u16,
    },
    FlipNearAnEnd {
        at: i8,
    },
    Blank {
        at: u16,
        len: u16,
    },
    Cut {
        at: u16,
    },
    Insert {
        at: u16,
        len: u16,
    },
    Drop {
        at: u16,
        len: u16,
    },
    /// The first segment and its checksum, over the second.
    Repeat,
    Pad {
        len: u16,
    },
    Remove,
}

impl Harm {
    fn apply(self, file: &mut Vec<u8>, segment: usize, rng: &mut Rng) {
        let end = file.len();
        let span = |at: u16, len: u16| {
            let start = usize::from(at) % end.max(1);
            start..end.min(start + 1 + usize::from(len) % segment)
        };
        match self {
            Self::Flip { at } => file[span(at, 0)].iter_mut().for_each(|byte| *byte ^= 4),
            Self::FlipNearAnEnd { at } => {
                let at = isize::from(at).rem_euclid(end.max(1) as isize);
                file.iter_mut().skip(at as usize).take(1).for_each(|byte| *byte ^= 4);
            }
            Self::Blank { at, len } => file[span(at, len)].fill(0),
            Self::Cut { at } => file.truncate(span(at, 0).start),
            Self::Insert { at, len } => {
                let Range { start, end } = span(at, len);
                file.splice(start..start, random_bytes(rng, end - start));
            }
            Self::Drop { at, len } => _ = file.drain(span(at, len)),
            Self::Repeat if end >= HEADER + 2 * (segment + 8) => {
                file.copy_within(HEADER..HEADER + segment + 8, HEADER + segment + 8);
            }
            Self::Repeat => {}
            Self::Pad { len } => file.resize(end + usize::from(len % 5000), 0),
            Self::Remove => file.clear(),
        }
    }

    fn moves_bytes(self) -> bool {
        matches!(self, Self::Insert { .. } | Self::Drop { .. } | Self::Repeat)
    }
}

#[derive(Arbitrary, Debug)]
enum Story {
    /// Harm to some shards, and perhaps a copy of the original with harm of its own.
    Harms { shards: [Option<(u8, Harm)>; 10], original: Option<[Option<Harm>; 2]> },
    /// Some shards go, and bits flip in the others, never two in one column of a stripe.
    Rot { gone: u8, flips: u8 },
    /// One shard too few, and an original with at most one damaged segment in each stripe.
    Helped { flips: u8 },
    /// Only some parity is left, and in one stripe the original has noise in as many segments.
    Replaced { parity: u8 },
}

/// A file's shards, and what happens to them.
#[derive(Arbitrary, Debug)]
pub struct Damage {
    data: u8,
    parity: u8,
    blocks: u8,
    len: u16,
    seed: u64,
    story: Story,
}

/// The state of a set, and what the manual promises of it.
struct Scene {
    code: Parameters,
    segment: usize,
    file: Vec<u8>,
    whole: Vec<Vec<u8>>,
    shards: Vec<Vec<u8>>,
    original: Option<Vec<u8>>,
    /// For each shard, whether it has had so little harm that its whole segments must be found.
    is_tractable: Vec<bool>,
    must_decode: bool,
}

impl Case for Damage {
    fn check(&self) {
        let (k, r) = (1 + usize::from(self.data % 6), 1 + usize::from(self.parity % 6));
        let format = if self.parity >= 128 { Format::V2 } else { Format::V1 };
        let (code, blocks) =
            (Parameters::with_format(k, r, format).unwrap(), 1 + usize::from(self.blocks % 2));
        let (segment, rng) = (blocks * code.layout().block_bytes(), &mut Rng::with_seed(self.seed));
        let most = if self.len.is_multiple_of(5) { 40 } else { 7 * k * segment };
        let file = random_bytes(rng, usize::from(self.len) % most);
        let whole = encode_in_segments(&file, code, blocks);
        let (shards, is_tractable) = (whole.clone(), vec![true; k + r]);
        let mut scene = Scene {
            code,
            segment,
            file,
            whole,
            shards,
            original: None,
            is_tractable,
            must_decode: false,
        };
        match self.story {
            Story::Harms { shards, original } => scene.harm(&shards, original, rng),
            Story::Rot { gone, flips } => scene.rot(usize::from(gone) % r, flips.into(), rng),
            Story::Helped { flips } => scene.help(flips.into(), rng),
            Story::Replaced { parity } => scene.replace(1 + usize::from(parity) % r.min(k), rng),
        }
        scene.check(rng);
    }
}

impl Scene {
    fn harm(
        &mut self,
        harms: &[Option<(u8, Harm)>],
        original: Option<[Option<Harm>; 2]>,
        rng: &mut Rng,
    ) {
        let mut counts = vec![(0, 0); self.shards.len()];
        // The last shard keeps its metadata, which is then known whatever else happens.
        for &(index, harm) in harms.iter().flatten() {
            let index = usize::from(index) % (self.shards.len() - 1);
            harm.apply(&mut self.shards[index], self.segment, rng);
            counts[index].0 += usize::from(harm.moves_bytes());
            counts[index].1 += usize::from(!matches!(harm, Harm::Pad { .. }));
            self.is_tractable[index] = counts[index].0 == 0 || counts[index].1 == 1;
        }
        for (index, (shard, whole)) in self.shards.iter().zip(&self.whole).enumerate() {
            self.is_tractable[index] &= holds(shard, &whole[..HEADER]);
        }
        if let Some(harms) = original {
            let mut copy = self.file.clone();
            harms.iter().flatten().for_each(|harm| harm.apply(&mut copy, self.segment, rng));
            (self.must_decode, self.original) = (copy == self.file && !copy.is_empty(), Some(copy));
        }
    }

    fn rot(&mut self, gone: usize, flips: usize, rng: &mut Rng) {
        let (n, layout) = (self.shards.len(), self.code.layout());
        let lost = rng.choose_multiple(0..n, gone);
        // With one check left, each flip is a choice among the shards.
        let flips = if self.code.parity_shards() - gone == 1 { flips % 9 } else { flips };
        for stripe in self.stripes() {
            let len = stripe.len() - 8;
            for (at, stride) in rng.choose_multiple(layout.columns(len), flips) {
                let at = stripe.start + at + rng.usize(..layout.prime() - 1) * stride;
                self.shards[rng.usize(..n)][at] ^= 1 << rng.u8(..8);
            }
        }
        lost.iter().for_each(|&index| self.shards[index].clear());
        self.must_decode = true;
    }

    fn help(&mut self, flips: usize, rng: &mut Rng) {
        let (k, r) = (self.code.data_shards(), self.code.parity_shards());
        if k < 3 || r < 2 {
            return;
        }
        // Two parity shards stay, so that a wrong segment of the original can be told from the rest.
        let lost = rng.choose_multiple((0..k).chain(k + 2..k + r), r + 1);
        lost.iter().for_each(|&index| self.shards[index].clear());
        let mut copy = self.file.clone();
        for stripe in copy.chunks_mut(k * self.segment) {
            let len = stripe.len().div_ceil(k);
            let segment = rng.choice(stripe.chunks_mut(len)).unwrap();
            (0..flips).for_each(|_| segment[rng.usize(..segment.len())] = rng.u8(..));
        }
        (self.must_decode, self.original) = (!copy.is_empty(), Some(copy));
    }

    fn replace(&mut self, parity: usize, rng: &mut Rng) {
        let (k, n) = (self.code.data_shards(), self.shards.len());
        let kept = rng.choose_multiple(k..n, parity);
        (0..n).filter(|index| !kept.contains(index)).for_each(|index| self.shards[index].clear());
        let mut copy = self.file.clone();
        if let Some(stripe) = rng.choice(copy.chunks_mut(k * self.segment)) {
            let len = stripe.len().div_ceil(k);
            for segment in rng.choose_multiple(stripe.chunks_mut(len), parity) {
                rng.fill(segment);
            }
            // Parity alone judges segments that have no whole column, and chance can fool it.
            self.must_decode = self.code.layout().columns(len).next().is_some();
        }
        self.original = Some(copy);
    }

    /// Where each stripe's segment and checksum are in an undamaged shard.
    fn stripes(&self) -> Vec<Range<usize>> {
        let (end, step) = (self.whole[0].len() - HEADER, self.segment + 8);
        (HEADER..end).step_by(step).map(|start| start..end.min(start + step)).collect()
    }

    fn check(&self, rng: &mut Rng) {
        let (k, stripes) = (self.code.data_shards(), self.stripes());
        let survives = |index: usize, stripe: &Range<usize>| {
            holds(&self.shards[index], &self.whole[index][stripe.clone()])
        };
        let margin = |counts: &dyn Fn(usize) -> bool| {
            let good = |stripe| {
                (0..self.shards.len()).filter(|&j| counts(j) && survives(j, stripe)).count()
            };
            stripes.iter().map(good).min().unwrap() as i32 - k as i32
        };
        let (least, most) = (margin(&|index| self.is_tractable[index]), margin(&|_| true));

        let mut files: Vec<Vec<u8>> = self.shards.iter().chain(&self.original).cloned().collect();
        rng.shuffle(&mut files);
        let (set, options) = (open(&files).unwrap(), threads(rng.usize(1..4)));
        let (mut decoded, mut salvaged) = (Vec::new(), Vec::new());
        let mut rewritten: Vec<_> =
            (0..self.whole.len()).map(|index| (index, Cursor::new(Vec::new()))).collect();
        let report = set.verify(&options);
        match (&report, set.decode(&mut decoded, &options), set.rewrite(&mut rewritten, &options)) {
            (Ok(report), Ok(_), Ok(())) => {
                assert!(decoded == self.file, "decoding succeeded with wrong bytes");
                assert!(
                    rewritten.iter().all(|(index, shard)| *shard.get_ref() == self.whole[*index])
                );
                assert!(
                    report.lost.is_empty() && (least..=most.max(0)).contains(&report.margin),
                    "the margin should be {least} to {most}: {report:?}"
                );
                assert_eq!(report.is_intact(), self.shards == self.whole);
            }
            (Ok(report), Err(Error::Unrecoverable { .. }), Err(Error::Unrecoverable { .. })) => {
                assert!(least < 0 && !self.must_decode, "it should have decoded: {report:?}");
                assert!(report.margin < 0 && self.file.starts_with(&decoded));
            }
            other => panic!("{other:?}"),
        }

        let gaps = set.salvage(&mut salvaged, &options).unwrap();
        let mut expected = self.file.clone();
        gaps.iter().for_each(|gap| expected[gap.start as usize..gap.end as usize].fill(0));
        assert!(salvaged == expected, "salvaging gave wrong bytes outside {gaps:?}");
        assert!(gaps.is_empty() || report.is_ok_and(|report| !report.lost.is_empty()));
        for (number, stripe) in stripes.iter().enumerate() {
            for index in (0..k).filter(|&index| self.is_tractable[index] && survives(index, stripe))
            {
                let start = (number * k * self.segment + index * (stripe.len() - 8)) as u64;
                assert!(
                    gaps.iter().all(|gap| !gap.contains(&start)),
                    "a good segment is in {gaps:?}"
                );
            }
        }
    }
}

fn holds(file: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(file, part).is_some()
}
