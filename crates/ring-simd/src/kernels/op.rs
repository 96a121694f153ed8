//! Ops as typed values. The generator writes a struct for each form of kernel from its description.

use core::{fmt, mem::MaybeUninit};

use ring_gen::Form;

/// Names a kernel on any target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(super) series: u64,
    pub(super) place: u8,
}

impl Key {
    fn form(self) -> (Form, bool) {
        FORMS[usize::from(self.series as u8) - 1]
    }

    pub(crate) fn family(self) -> &'static str {
        self.form().0.family()
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((form, has_place), mut values) = (self.form(), self.series.to_le_bytes());
        if has_place {
            values[form.parameters.len()] = self.place;
        }
        form.write(&values[1..], f)
    }
}

/// A kernel with its operands.
pub(crate) trait Op {
    fn key(&self) -> Key;
    /// Its length, with the kernel's address.
    fn words(&self) -> usize;
    fn write(&self, words: &mut Sink<'_>);
}

/// Where an op's words go.
pub(crate) struct Sink<'a> {
    pub(crate) room: &'a mut [MaybeUninit<u64>],
    /// The highest offset of a shard's address in the frame that any word is.
    pub(crate) last_shard: u32,
}

impl Sink<'_> {
    #[inline(always)]
    pub(crate) fn word(&mut self, word: u64) {
        self.room.split_off_first_mut().expect("an op has as many words as it says").write(word);
    }

    #[inline(always)]
    fn shard(&mut self, offset: u32) {
        self.last_shard = offset.max(self.last_shard);
        self.word(offset.into());
    }
}

trait Operand {
    fn write(&self, words: &mut Sink<'_>);
}

/// The types of `ring_gen::code::Kind`, which explains them.
macro_rules! kinds {
    ($($name:ident($value:ty) as $method:ident),*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub(crate) struct $name(pub(crate) $value);

        impl Operand for $name {
            #[inline(always)]
            fn write(&self, words: &mut Sink<'_>) {
                words.$method(self.0 as _);
            }
        }
    )*};
}

kinds!(
    Count(usize) as word,
    Factor(u64) as word,
    Shard(u32) as shard,
    Position(u32) as shard,
    Column(u32) as word,
    Table(u32) as word,
    Address(usize) as word
);

impl Address {
    #[inline(always)]
    pub(crate) fn of<T>(memory: &[T]) -> Self {
        Self(memory.as_ptr().expose_provenance())
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Term(pub(crate) Column, pub(crate) Table);

impl Operand for Term {
    #[inline(always)]
    fn write(&self, words: &mut Sink<'_>) {
        self.0.write(words);
        self.1.write(words);
    }
}

impl<T: Operand> Operand for [T] {
    #[inline(always)]
    fn write(&self, words: &mut Sink<'_>) {
        self.iter().for_each(|operand| operand.write(words));
    }
}

impl<T: Operand> Operand for Option<T> {
    #[inline(always)]
    fn write(&self, words: &mut Sink<'_>) {
        self.as_slice().write(words);
    }
}

pub(crate) use generated::*;

#[allow(unused, clippy::all, reason = "generated code")]
mod generated {
    use super::*;

    include!(concat!(env!("OUT_DIR"), "/ops.rs"));
}
