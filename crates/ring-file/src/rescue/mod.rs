//! Ways to get a stripe back when too few of its segments pass their checksums where they belong.

mod columns;
mod guess;
mod mend;
mod original;
mod shifts;

pub(crate) use self::guess::Claim;
pub(crate) use self::mend::{Certainty, Mender, Outcome};
pub(crate) use self::original::{Original, Placement};
pub(crate) use self::shifts::{Fruitless, Shifts};
