//! Follows each call under test: which kernels it ran, and where its output went wrong.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::{Debug, Write};
use std::sync::LazyLock;

use fastrand::Rng;
use ring_core::{Lane, Layout};
use ring_simd::Backend;
pub use ring_simd::probe::Kernel;
use ring_simd::probe::{self, Probe};

use crate::{Conditions, Guarded, Placement};

/// `RING_TRACE=1` prints each call and kernel before it runs, which places a crash.
static IS_TRACED: LazyLock<bool> = LazyLock::new(|| std::env::var_os("RING_TRACE").is_some());

thread_local! {
    /// The kernels of the call in hand.
    static RAN: RefCell<Vec<Kernel>> = const { RefCell::new(Vec::new()) };
    /// Those of earlier calls, each with its call's [`boundary_class`].
    static REACHED: RefCell<Option<Vec<(Kernel, usize)>>> = const { RefCell::new(None) };
}

/// Runs some checks, and returns each kernel that they ran with the class of the length.
pub fn reached_by(checks: impl FnOnce()) -> Vec<(Kernel, usize)> {
    REACHED.set(Some(Vec::new()));
    checks();
    REACHED.take().unwrap_or_default()
}

/// Every kernel that this CPU can run.
pub fn all_kernels() -> Vec<Kernel> {
    Backend::available()
        .flat_map(|backend| Lane::ALL.map(|lane| probe::kernels(backend, lane)))
        .flatten()
        .collect()
}

/// How many kernels of each back end were reached, and the names of the others.
pub fn coverage_report(is_reached: impl Fn(&Kernel) -> bool) -> String {
    let (all, mut report) = (all_kernels(), String::new());
    for backend in Backend::ALL.iter().filter(|&&backend| backend != Backend::Scalar) {
        let kernels = all.iter().filter(|kernel| kernel.backend == backend.name());
        let mut missed = BTreeMap::<_, Vec<_>>::new();
        for kernel in kernels.clone().filter(|kernel| !is_reached(kernel)) {
            missed.entry(kernel.name).or_default().push(format!("u{}", 8 * kernel.lane_bytes));
        }
        _ = match (kernels.count(), missed.values().map(Vec::len).sum::<usize>()) {
            (0, _) => writeln!(report, "{backend}: skipped, this CPU lacks it"),
            (count, missed) => {
                writeln!(report, "{backend}: reached {} of {count} kernels", count - missed)
            }
        };
        for (name, lanes) in missed {
            _ = writeln!(report, "  not reached: {backend} {name} ({})", lanes.join(", "));
        }
    }
    report
}

/// A number for the side of each boundary in the loops that a length is on.
fn boundary_class(layout: Layout, len: usize, conditions: Conditions) -> usize {
    let parts = layout.parts(len);
    let side = |bytes: usize| [0, 15, 16, 31, 32].partition_point(|&edge| edge < bytes);
    let sides = [
        (parts.blocks.min(2), 3),
        (side(parts.narrow_packet), 6),
        (side(len - parts.tail_start), 6),
        (usize::from(layout.packet_bytes() == Layout::DEFAULT_PACKET), 2),
        (usize::from(conditions.total_bytes.is_some()), 2),
    ];
    sides.into_iter().fold(0, |class, (side, count)| class * count + side)
}

/// Calls on one back end, with buffers of one length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Watch<'a> {
    pub(crate) subject: &'a dyn Debug,
    pub(crate) layout: Layout,
    pub(crate) len: usize,
    pub(crate) backend: Backend,
    pub(crate) conditions: Conditions,
}

impl Watch<'_> {
    /// Panics unless `call` leaves the buffers as `expected`.
    pub(crate) fn expect<T>(
        &self,
        name: &str,
        buffers: &mut [Guarded],
        expected: &[Vec<u8>],
        call: impl FnOnce(&mut [Guarded]) -> T,
    ) -> T {
        let result = self.run(name, || call(buffers));
        self.compare(name, buffers, expected);
        result
    }

    pub(crate) fn run<T>(&self, name: &str, call: impl FnOnce() -> T) -> T {
        if *IS_TRACED {
            eprintln!("{}", self.heading(name));
        }
        RAN.with_borrow_mut(Vec::clear);
        let lender: probe::Lender = match self.conditions.placement {
            Placement::Start => |bytes, work| lend(bytes, Placement::Start, work),
            _ => |bytes, work| lend(bytes, Placement::End, work),
        };
        let total_bytes = self.conditions.total_bytes;
        Probe { observer: Some(observe), total_bytes, lender: Some(lender), hides_gfni: false }
            .install();
        let result = call();
        Probe::default().install();
        let class = boundary_class(self.layout, self.len, self.conditions);
        REACHED.with_borrow_mut(|reached| {
            let Some(reached) = reached else { return };
            RAN.with_borrow(|ran| reached.extend(ran.iter().map(|&kernel| (kernel, class))));
        });
        result
    }

    /// Panics unless the last call left the buffers as `expected`.
    pub(crate) fn compare(&self, name: &str, buffers: &[Guarded], expected: &[Vec<u8>]) {
        assert_eq!(buffers.len(), expected.len());
        for (n, (buffer, expected)) in buffers.iter().zip(expected).enumerate() {
            let Some((at, actual, right)) = buffer.first_wrong_byte(expected) else { continue };
            let mut kernels = Vec::new();
            for kernel in RAN.take().into_iter().map(label) {
                kernels.extend((!kernels.contains(&kernel)).then_some(kernel));
            }
            panic!(
                "{}\nfirst wrong byte: offset {at} of buffer {n}, {}, is {actual:#04x} and should be {right:#04x}\nkernels:\n  {}",
                self.heading(name),
                self.part(at),
                kernels.join("\n  "),
            );
        }
    }

    fn heading(&self, name: &str) -> String {
        let Self { subject, len, backend, conditions, .. } = self;
        format!(
            "call: {name}\ncode: {subject:?}\nlength: {len} bytes\nback end: {backend}\n{conditions:?}"
        )
    }

    fn part(&self, at: isize) -> String {
        let (parts, layout) = (self.layout.parts(self.len), self.layout);
        match usize::try_from(at).ok().filter(|&at| at < self.len) {
            None => "outside it".into(),
            Some(at) if at >= parts.tail_start => "among the last bytes".into(),
            Some(at) if at >= parts.narrow_start => {
                format!(
                    "in row {} of the narrow block",
                    (at - parts.narrow_start) / parts.narrow_packet
                )
            }
            Some(at) => {
                let block = layout.block_bytes();
                format!("in row {} of block {}", at % block / layout.packet_bytes(), at / block)
            }
        }
    }
}

/// Scratch that lies between guards as shards do, and starts as garbage.
fn lend(bytes: usize, placement: Placement, work: &mut dyn FnMut(&mut [u8])) {
    let garbage = vec![0xC3; bytes.next_multiple_of(64)];
    let mut scratch = Guarded::new(&garbage, placement, &mut Rng::with_seed(0));
    work(scratch.as_mut());
    assert_eq!(scratch.first_wrong_byte(scratch.as_ref()), None, "a store has left the scratch");
}

fn label(kernel: Kernel) -> String {
    format!("{} {} \"{}\"", kernel.backend, 8 * kernel.lane_bytes, kernel.name)
}

fn observe(kernel: Kernel) {
    if *IS_TRACED {
        eprintln!("  {}", label(kernel));
    }
    RAN.with_borrow_mut(|ran| ran.push(kernel));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_names_the_code_length_back_end_kernel_and_byte() {
        let failure = std::panic::catch_unwind(|| {
            let codec =
                ring_codec::Codec::builder(4, 2).backend(Backend::Portable).build().unwrap();
            let (code, conditions) =
                (codec.parameters(), Conditions { placement: Placement::End, total_bytes: None });
            let watch = Watch {
                subject: &code,
                layout: code.layout(),
                len: 512,
                backend: codec.backend(),
                conditions,
            };
            let mut expected = vec![vec![0; 512]; 6];
            let mut shards = Guarded::all(&expected, Placement::End, &mut Rng::new());
            expected[5][400] = 7;
            watch.expect("encode", &mut shards, &expected, |shards| {
                let (data, parity) = shards.split_at_mut(4);
                codec.encode(data, parity).unwrap();
            });
        });
        let message = *failure.unwrap_err().downcast::<String>().unwrap();
        for part in [
            "data: 4, parity: 2",
            "length: 512 bytes\nback end: portable",
            "offset 400 of buffer 5, in row 2 of block 1, is 0x00 and should be 0x07",
            "portable 8 \"sweep p=5 first=0 powers=2 inputs=4 stores\"",
        ] {
            assert!(message.contains(part), "{message}");
        }
    }
}
