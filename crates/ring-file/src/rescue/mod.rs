//! Ways to get a stripe back when too few of its segments pass their checksums where they belong.

mod columns;
mod mend;
mod original;
mod shifts;

pub(crate) use self::mend::{Certainty, Claim, Mender};
pub(crate) use self::original::{Original, Placement};
pub(crate) use self::shifts::Shifts;
