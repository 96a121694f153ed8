//! Which datagrams have been delivered. A sender that restarts begins a new *stream* of numbers, far
//! from its old ones.

use super::error::Error;
use super::number::Number;

/// How many of a stream's newest datagrams are remembered.
const WINDOW: u64 = 1 << 15;
const WORDS: usize = WINDOW as usize / 64;
/// A number this close to the newest of a stream belongs to it.
const REACH: u64 = 1 << 24;
const MOST_STREAMS: usize = 32;

pub(crate) struct Streams {
    /// The most recently heard comes first.
    known: Vec<Stream>,
    spare: Vec<Stream>,
}

pub(crate) struct Stream {
    /// One past the newest datagram that a packet has told of.
    end: Number,
    /// How many datagrams before `end` are known to have been sent.
    span: u64,
    delivered: Box<[u64; WORDS]>,
}

impl Streams {
    pub(crate) fn new() -> Self {
        let stream = |_| Stream { end: Number::wrapping(0), span: 0, delivered: [0; WORDS].into() };
        Self {
            known: Vec::with_capacity(MOST_STREAMS),
            spare: (0..MOST_STREAMS).map(stream).collect(),
        }
    }

    /// The stream of the group that starts at `first`, unless it is a new one.
    #[inline(always)]
    pub(crate) fn find(&self, first: Number) -> Result<Option<&Stream>, Error> {
        let stream = self.known.iter().find(|stream| stream.reaches(first));
        match stream.map_or(0, |stream| stream.end.since(first).max(0) as u64) {
            behind if behind > WINDOW => Err(Error::Late { behind }),
            _ => Ok(stream),
        }
    }

    /// Notes that `count` datagrams from `first` on were sent. Returns their stream, and how many more
    /// it is now known to have.
    #[inline(always)]
    pub(crate) fn hear_of(&mut self, first: Number, count: usize) -> (&mut Stream, u64) {
        match self.known.iter().position(|stream| stream.reaches(first)) {
            Some(0) => {}
            Some(place) => self.known[..=place].rotate_right(1),
            None => {
                let stream = self.spare.pop().or_else(|| self.known.pop());
                let mut stream = stream.expect("each stream is spare or known");
                (stream.end, stream.span) = (first, 0);
                stream.delivered.fill(0);
                self.known.insert(0, stream);
            }
        }
        let stream = &mut self.known[0];
        let before = stream.span;
        stream.advance(first.plus(count).since(stream.end).max(0) as u64);
        stream.span = stream.span.max(stream.end.since(first) as u64);
        let more = stream.span - before;
        (stream, more)
    }

    /// The undelivered datagrams of the most recently heard stream, newest first.
    pub(crate) fn missing(&self) -> impl Iterator<Item = Number> {
        self.known.first().into_iter().flat_map(|stream| {
            let numbers = (1..=stream.span.min(WINDOW)).map(|age| stream.end.minus(age));
            numbers.filter(|&number| !stream.has(number))
        })
    }
}

impl Stream {
    /// Whether any packet may have told of this datagram.
    pub(crate) fn has_passed(&self, number: Number) -> bool {
        self.end.since(number) > 0
    }

    /// Whether a datagram that is not too late has been delivered.
    pub(crate) fn has(&self, number: Number) -> bool {
        let (word, bit) = place(number);
        self.has_passed(number) && self.delivered[word] & bit != 0
    }

    /// Notes a delivery, and returns whether it is the first.
    pub(crate) fn insert(&mut self, number: Number) -> bool {
        let ((word, bit), is_new) = (place(number), !self.has(number));
        self.delivered[word] |= bit;
        is_new
    }

    fn reaches(&self, number: Number) -> bool {
        self.end.since(number).unsigned_abs() <= REACH
    }

    fn advance(&mut self, count: u64) {
        if count >= WINDOW {
            self.delivered.fill(0);
        } else {
            for (word, bit) in (0..count as usize).map(|n| place(self.end.plus(n))) {
                self.delivered[word] &= !bit;
            }
        }
        (self.end, self.span) = (self.end.plus(count as usize), self.span + count);
    }
}

fn place(number: Number) -> (usize, u64) {
    ((number.get() % WINDOW / 64) as usize, 1 << (number.get() % 64))
}
