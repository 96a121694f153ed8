//! Dense matrix products against plain wrapping arithmetic.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_core::{Lane, Layout};
use ring_simd::{Backend, Multiplier};

use crate::watch::Watch;
use crate::{Conditions, Guarded, random_bytes};

#[derive(Arbitrary, Debug)]
pub(super) struct Product {
    lane: u8,
    sides: [u8; 3],
    conditions: Conditions,
    seed: u16,
}

impl Product {
    pub(super) fn check(&self) {
        let (lane, rng) =
            (Lane::ALL[usize::from(self.lane % 4)], &mut Rng::with_seed(self.seed.into()));
        let [height, depth, packets] = self.sides.map(|side| 1 + usize::from(side % 9));
        let (width, factors): (_, Vec<u64>) =
            (64 * packets, (0..height * depth).map(|_| rng.u64(..)).collect());
        let before = [random_bytes(rng, depth * width), random_bytes(rng, height * width)];
        let mut expected = before.clone();
        for at in (0..height * width).step_by(lane.bytes()) {
            let term = |j: usize| {
                factors[at / width * depth + j]
                    .wrapping_mul(lane.read(&before[0], j * width + at % width))
            };
            lane.write(
                &mut expected[1],
                at,
                (0..depth).map(term).fold(lane.read(&before[1], at), u64::wrapping_add),
            );
        }

        let (subject, layout) = (&(lane, height, depth), Layout::new(3, lane, width).unwrap());
        for backend in Backend::available() {
            let watch = Watch {
                subject,
                layout,
                len: height * width,
                backend,
                conditions: self.conditions,
            };
            let (multiplier, mut buffers) = (
                Multiplier::new(backend, lane).unwrap(),
                Guarded::all(&before, self.conditions.placement, rng),
            );
            watch.expect("add_product", &mut buffers, &expected, |buffers| {
                let (inputs, outputs) = buffers.split_at_mut(1);
                multiplier
                    .add_product(&factors, inputs[0].as_ref(), outputs[0].as_mut(), width)
                    .unwrap();
            });
        }
    }
}
