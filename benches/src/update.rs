//! Replacing one data shard, beside ISA-L's `ec_encode_data_update`.

use std::error::Error;

use ring_bench::{Coder, Effort, Ours, Placement, Stripe, Task, time};
use ring_codec::{Aligned, Builder};

use crate::{IsaL, IsaLPath};

/// GB/s of the changed shard in each round: by the plain call, by a prepared plan, and by ISA-L.
pub fn race_updates(
    builder: Builder,
    path: IsaLPath,
    len: usize,
    effort: Effort,
) -> Result<Option<[Vec<f64>; 3]>, Box<dyn Error>> {
    let Ok(codec) = builder.clone().build() else { return Ok(None) };
    let (k, r) = (codec.data_shards(), codec.parity_shards());
    let [Some(mut isa_l), Some(mut checker)] = [(); 2].map(|()| IsaL::new(k, r, path)) else {
        return Ok(None);
    };
    let (index, stripe) = (k / 2, &mut Stripe::new(k, r, len, Placement::PageAligned));
    let (plan, mut ours) = (codec.plan_update(index)?, Ours::new("ours", builder)?);
    let [own, other] = [index, 0].map(|j| Aligned::from(stripe.shards[j].as_ref()));
    let mut difference = own.clone();
    let mut update = |contestant, stripe: &mut Stripe| match contestant {
        0 => codec.update(index, &other, &own, stripe.halves().1).unwrap(),
        1 => plan.update(&other, &own, stripe.halves().1).unwrap(),
        _ => isa_l.replace(index, [&other, &own], &mut difference, stripe),
    };

    // Each starts from the parity of the wrong shard, and must mend it.
    for contestant in 0..3 {
        let coder: &mut dyn Coder = if contestant < 2 { &mut ours } else { &mut checker };
        stripe.shards[index].as_mut().copy_from_slice(&other);
        coder.encode(stripe);
        stripe.shards[index].as_mut().copy_from_slice(&own);
        update(contestant, stripe);
        Task::Encode.check(coder, stripe)?;
    }
    let mut speeds: [Vec<f64>; 3] = Default::default();
    for contestant in (0..effort.rounds).flat_map(|_| 0..3) {
        speeds[contestant]
            .push(len as f64 / 1e9 / time(effort.sample, || update(contestant, stripe)));
    }
    Ok(Some(speeds))
}
