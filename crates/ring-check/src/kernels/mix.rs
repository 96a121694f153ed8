//! Sums of shifted buffers against the ring's own arithmetic.

use arbitrary::Arbitrary;
use fastrand::Rng;
use ring_core::algebra::Ring;
use ring_core::reference::Columns;
use ring_core::{Lane, Layout};
use ring_simd::{Backend, ShiftedSum};

use crate::watch::Watch;
use crate::{Conditions, Guarded, random_bytes};

#[derive(Arbitrary, Debug)]
pub(super) struct Mix {
    counts: [u8; 3],
    lanes: u8,
    is_long: bool,
    conditions: Conditions,
    seed: u16,
}

impl Mix {
    pub(super) fn check(&self) {
        let rng = &mut Rng::with_seed(self.seed.into());
        let counts = self.counts.map(|count| usize::from(count % 4));
        let len = 4 * usize::from(self.lanes) * if self.is_long { 2 } else { 1 };
        let total: usize = counts.iter().sum();
        let before: Vec<_> = (0..=total).map(|_| random_bytes(rng, len)).collect();

        // Whatever is shorter than a block has its rows end to end.
        let layout = Layout::new(3, Lane::U16, 1024).unwrap();
        let (columns, mut expected) = (Columns::new(layout), before.clone());
        let shifts = || (0..3).flat_map(|shift| std::iter::repeat_n(shift, counts[shift]));
        for place in layout.columns(len) {
            let ring = columns.ring();
            let terms = shifts().zip(&before);
            let terms =
                terms.map(|(shift, input)| ring.shift_back(&columns.read(input, place), shift));
            let sum = terms.fold(ring.zero(), |sum, term| ring.add(&sum, &term));
            columns.write(&mut expected[total], place, &sum);
        }

        for backend in Backend::available() {
            let conditions = self.conditions;
            let watch = Watch { subject: &counts, layout, len, backend, conditions };
            let sum = ShiftedSum::new(backend).unwrap();
            let mut buffers = Guarded::all(&before, conditions.placement, rng);
            watch.expect("a shifted sum", &mut buffers, &expected, |buffers| {
                let (inputs, output) = buffers.split_at_mut(total);
                let mut inputs = &*inputs;
                let groups = counts.map(|count| inputs.split_off(..count).unwrap());
                let groups = groups.map(|group| group.iter().map(AsRef::as_ref));
                sum.run(groups, output[0].as_mut()).unwrap();
            });
        }
    }
}
