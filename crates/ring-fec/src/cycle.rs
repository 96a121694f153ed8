//! Shifts, sums and products of single blocks with 8-bit lanes and rows of any width.
//!
//! Each group has its own width, so there is no plan to keep. A block is instead laid out as a *cycle*:
//! its p - 1 stored rows, the row that makes them sum to zero, and its start again. A chunk of any
//! shift of it is then one run of bytes.

use ring_core::algebra::odd_inverse;
use ring_simd::Vectorizer;

/// How many bytes are summed in registers at a time, and how many with wide vectors.
const CHUNK: usize = 256;
const WIDE_CHUNK: usize = 2 * CHUNK;
/// Products need two registers for each vector.
const PRODUCT_CHUNK: usize = CHUNK / 2;
const STRIP: usize = 64;

/// The prime and the width of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) prime: usize,
    pub(crate) row: usize,
}

impl Shape {
    pub(crate) const fn stored_bytes(self) -> usize {
        (self.prime - 1) * self.row
    }

    pub(crate) const fn cycle_bytes(self) -> usize {
        self.prime * self.row
    }

    /// The bytes that these functions may touch. It is an odd number of cache lines, so that cycles
    /// side by side do not compete for the same few.
    pub(crate) const fn room(self) -> usize {
        (self.cycle_bytes().next_multiple_of(STRIP) + WIDE_CHUNK) | STRIP
    }

    /// The scratch that [`Cycles::divide`] needs.
    pub(crate) const fn scratch_bytes(self) -> usize {
        (self.prime + 1) * self.row.next_multiple_of(STRIP)
    }
}

/// The cycle at `start` in some memory, from `offset` on. With 32 bits, their sums need no checks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    start: u32,
    offset: u32,
    /// What [`Cycles::advance`] adds to the offset.
    step: u32,
}

/// S^`power` of a cycle, times a weight.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weighted {
    pub(crate) power: u16,
    pub(crate) weight: u8,
}

/// The arithmetic of one shape on one back end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cycles {
    pub(crate) shape: Shape,
    vectors: Vectorizer,
    /// 2³² / p, rounded up.
    reciprocal: u32,
}

impl Cycles {
    pub(crate) fn new(shape: Shape, vectors: Vectorizer) -> Self {
        Self { shape, vectors, reciprocal: u32::MAX / shape.prime as u32 + 1 }
    }

    pub(crate) fn with_shape(self, shape: Shape) -> Self {
        Self::new(shape, self.vectors)
    }

    /// A `power` of S, below 2¹⁶, modulo p.
    #[inline]
    pub(crate) fn reduce(self, power: usize) -> usize {
        power - ((power as u64 * u64::from(self.reciprocal)) >> 32) as usize * self.shape.prime
    }

    /// S^`power` of the cycle at `start`.
    #[inline]
    pub(crate) fn term(self, start: usize, power: usize) -> Term {
        Term { start: start as u32, offset: (self.reduce(power) * self.shape.row) as u32, step: 0 }
    }

    /// The cycle at `start`, to be shifted by S^`power` at each [`advance`](Self::advance).
    #[inline]
    pub(crate) fn series(self, start: usize, power: usize) -> Term {
        let term = self.term(start, power);
        Term { offset: 0, step: term.offset, ..term }
    }

    #[inline]
    pub(crate) fn advance(self, term: &mut Term) {
        term.offset = self.wrap(term.offset, term.step as usize) as u32;
    }

    /// Makes a cycle of the stored rows at the start of `cycle`, which are zero from `len` on.
    pub(crate) fn close(self, cycle: &mut [u8], len: usize) {
        self.vectors.run(
            #[inline(always)]
            || {
                match self.shape.row.div_ceil(STRIP) {
                    1 => self.set_last_row::<STRIP>(cycle, len),
                    2 | 4 => self.set_last_row::<{ 2 * STRIP }>(cycle, len),
                    _ => self.set_last_row::<{ 3 * STRIP }>(cycle, len),
                }
                self.repeat_start(cycle);
            },
        );
    }

    /// It also writes up to N bytes past the row.
    #[inline(always)]
    fn set_last_row<const N: usize>(self, cycle: &mut [u8], len: usize) {
        let (row, mut strip) = (self.shape.row as u32, 0);
        while strip < row {
            let (mut total, mut at) = ([0u8; N], strip);
            while at < len as u32 {
                combine(&mut total, run(cycle, at as usize), u8::wrapping_sub);
                at += row;
            }
            *run_mut(cycle, self.shape.stored_bytes() + strip as usize) = total;
            strip += N as u32;
        }
    }

    /// Sets `out` to the `minuend` less the sum of the `terms`, or without one to that sum. It is right
    /// for `len` bytes.
    pub(crate) fn sum(
        self,
        out: (&mut [u8], usize),
        memory: &[u8],
        minuend: Option<Term>,
        terms: &[Term],
    ) {
        if self.vectors.is_wide() {
            self.sum_by::<WIDE_CHUNK>(out, memory, minuend, terms);
        } else {
            self.sum_by::<CHUNK>(out, memory, minuend, terms);
        }
    }

    #[inline(always)]
    fn sum_by<const N: usize>(
        self,
        (out, len): (&mut [u8], usize),
        memory: &[u8],
        minuend: Option<Term>,
        terms: &[Term],
    ) {
        self.vectors.run(
            #[inline(always)]
            || {
                let whole = len - len % N;
                for at in (0..whole).step_by(N) {
                    self.sum_chunk::<N>(out, at, memory, minuend, terms);
                }
                // The last chunk is little wider than it must be.
                match (len - whole).div_ceil(STRIP) {
                    0 => {}
                    1 | 2 => self.sum_chunk::<128>(out, whole, memory, minuend, terms),
                    3 | 4 => self.sum_chunk::<256>(out, whole, memory, minuend, terms),
                    5..=7 => self.sum_chunk::<448>(out, whole, memory, minuend, terms),
                    _ => self.sum_chunk::<N>(out, whole, memory, minuend, terms),
                }
            },
        );
    }

    #[inline(always)]
    fn sum_chunk<const N: usize>(
        self,
        out: &mut [u8],
        at: usize,
        memory: &[u8],
        minuend: Option<Term>,
        terms: &[Term],
    ) {
        let chunk = |term: &Term| run(memory, term.start as usize + self.wrap(term.offset, at));
        let mut total = [0u8; N];
        for term in terms {
            combine(&mut total, chunk(term), u8::wrapping_add);
        }
        if let Some(minuend) = &minuend {
            combine(&mut total, chunk(minuend), |sum, from| from.wrapping_sub(sum));
        }
        *run_mut(out, at) = total;
    }

    /// Takes S^`power` of the cycle `input` from the cycle `out`.
    pub(crate) fn subtract(self, out: &mut [u8], power: usize, input: &[u8]) {
        let offset = self.term(0, power).offset;
        self.vectors.run(
            #[inline(always)]
            || {
                for at in (0..self.shape.cycle_bytes()).step_by(CHUNK) {
                    let chunk = *run::<CHUNK>(input, self.wrap(offset, at));
                    combine(run_mut(out, at), &chunk, u8::wrapping_sub);
                }
                self.repeat_start(out);
            },
        );
    }

    /// Divides a cycle by S^a - S^b, for different powers below p. That is a running sum in steps of
    /// a - b rows, less its mean.
    pub(crate) fn divide(self, cycle: &mut [u8], (a, b): (usize, usize), scratch: &mut [u8]) {
        let Shape { prime, row } = self.shape;
        let (step, share) = (self.reduce(prime + a - b), odd_inverse(prime as u64) as u8);
        let scratch = scratch.as_chunks_mut::<STRIP>().0;
        self.vectors.run(
            #[inline(always)]
            || {
                let strips = || (0..row.div_ceil(STRIP)).map(|n| (n * STRIP, n * (prime + 1)));
                let ahead = |t: usize, by: usize| (t + by).min((t + by).wrapping_sub(prime));
                for (strip, first) in strips() {
                    let (sums, mut t) = (&mut scratch[first..=first + prime], 0);
                    let (mut sum, mut total) = ([0u8; STRIP], [0u8; STRIP]);
                    for _ in 0..prime {
                        combine(&mut sum, run(cycle, t * row + strip), u8::wrapping_add);
                        combine(&mut total, &sum, u8::wrapping_add);
                        sums[ahead(t, a)] = sum;
                        t = ahead(t, step);
                    }
                    combine(&mut total, &[share; STRIP], u8::wrapping_mul);
                    sums[prime] = total;
                }
                // What a last strip writes past its row is overwritten by the strips before it.
                for (strip, first) in strips().rev() {
                    let mean = scratch[first + prime];
                    for (t, mut sum) in scratch[first..first + prime].iter().copied().enumerate() {
                        combine(&mut sum, &mean, u8::wrapping_sub);
                        *run_mut(cycle, t * row + strip) = sum;
                    }
                }
                self.repeat_start(cycle);
            },
        );
    }

    /// Adds the `terms` of the cycle `input` to the cycle `out`.
    pub(crate) fn add_product(self, out: &mut [u8], terms: &[Weighted], input: &[u8]) {
        const PAIRS: usize = PRODUCT_CHUNK / 2;
        let pairs = |bytes: &[u8; PRODUCT_CHUNK]| -> [u16; PAIRS] { bytemuck::cast(*bytes) };
        self.vectors.run(
            #[inline(always)]
            || {
                for at in (0..self.shape.cycle_bytes()).step_by(PRODUCT_CHUNK) {
                    // x86 has no product of bytes, so each byte of a pair gets a 16-bit sum.
                    let mut low = pairs(run(out, at));
                    let mut high = low;
                    for &Weighted { power, weight } in terms {
                        let offset = u32::from(power) * self.shape.row as u32;
                        let (factors, weight) =
                            (pairs(run(input, self.wrap(offset, at))), weight.into());
                        for n in 0..PAIRS {
                            low[n] = low[n].wrapping_add(factors[n].wrapping_mul(weight));
                            high[n] =
                                high[n].wrapping_add((factors[n] & 0xFF00).wrapping_mul(weight));
                        }
                    }
                    for n in 0..PAIRS {
                        low[n] = low[n] & 0xFF | high[n] & 0xFF00;
                    }
                    *run_mut::<PRODUCT_CHUNK>(out, at) = bytemuck::cast(low);
                }
                self.repeat_start(out);
            },
        );
    }

    /// Makes a cycle of p rows. A cycle shorter than a chunk is never read past its second round.
    #[inline(always)]
    pub(crate) fn repeat_start(self, cycle: &mut [u8]) {
        let len = self.shape.cycle_bytes();
        // Stores that straddle cache lines are slow, so all but the first are aligned.
        let (head, rest) = (*run::<STRIP>(cycle, 0), len.next_multiple_of(STRIP));
        if self.vectors.is_wide() {
            *run_mut::<WIDE_CHUNK>(cycle, rest) = *run(cycle, rest - len);
        } else {
            *run_mut::<CHUNK>(cycle, rest) = *run(cycle, rest - len);
        }
        *run_mut(cycle, len) = head;
    }

    #[inline(always)]
    fn wrap(self, offset: u32, at: usize) -> usize {
        let at = offset.wrapping_add(at as u32);
        at.min(at.wrapping_sub(self.shape.cycle_bytes() as u32)) as usize
    }
}

#[inline(always)]
fn combine<const N: usize>(total: &mut [u8; N], other: &[u8; N], with: impl Fn(u8, u8) -> u8) {
    for n in 0..N {
        total[n] = with(total[n], other[n]);
    }
}

#[inline(always)]
fn run<const N: usize>(bytes: &[u8], at: usize) -> &[u8; N] {
    bytes[at..at + N].first_chunk().expect("a cycle has its room")
}

#[inline(always)]
fn run_mut<const N: usize>(bytes: &mut [u8], at: usize) -> &mut [u8; N] {
    bytes[at..at + N].first_chunk_mut().expect("a cycle has its room")
}
