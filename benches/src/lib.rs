//! Other libraries as contestants, each used in its fastest way.

#[cfg(feature = "peers")]
mod erasure;
#[cfg(feature = "peers")]
mod isa_l;
mod leopard;
mod readers;
#[cfg(feature = "peers")]
mod tape;
#[cfg(feature = "peers")]
mod update;

#[cfg(feature = "peers")]
pub use erasure::ReedSolomonErasure;
#[cfg(feature = "peers")]
pub use isa_l::{IsaL, IsaLPath, PqGen, XorGen};
pub use leopard::ReedSolomonSimd;
pub use readers::{PlansEachTime, Reader};
#[cfg(feature = "peers")]
pub use tape::Tape;
#[cfg(feature = "peers")]
pub use update::race_updates;
