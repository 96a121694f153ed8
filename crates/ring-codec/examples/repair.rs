//! A storage node's repair loop: choose what to read, plan once, rebuild stripe after stripe.

use ring_codec::{Codec, Error};

fn main() -> Result<(), Error> {
    let codec = Codec::new(10, 4)?;
    let stripes = (0..100).map(|n| codec.split(&[n; 40_952])).collect::<Result<Vec<_>, _>>()?;

    // Disks 2 and 11 are down, and only disk 2 is being replaced.
    let present: Vec<bool> = (0..14).map(|disk| disk != 2 && disk != 11).collect();
    let wanted: Vec<bool> = (0..14).map(|disk| disk == 2).collect();
    let plan = codec.plan(&present, &wanted)?;

    let mut rebuilt = [[0; 4096]];
    for stripe in &stripes {
        let read: Vec<_> = plan.reads().iter().map(|&disk| &stripe[disk]).collect();
        plan.rebuild(&read, &mut rebuilt)?;
        assert_eq!(rebuilt[0][..], stripe[2]);
    }
    println!("rebuilt disk 2 from disks {:?} on {}", plan.reads(), codec.backend());
    Ok(())
}
