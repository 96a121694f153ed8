//! Arithmetic on places, which is how the unrolled kernels name their registers.
//!
//! A place in a local array that is only ever indexed by constants becomes a register, and any other
//! is a memory operand, so one line of a kernel serves both. Passing pointers instead of vectors
//! also makes these kernels much quicker to compile.
//!
//! # Safety
//!
//! Every method needs a CPU with `I`. A place that is read must hold a vector, and one that is
//! written must have room for it.
#![allow(unsafe_op_in_unsafe_fn, reason = "each method is one step under the module's contract")]

use core::marker::PhantomData;

use crate::vector::Isa;

const COPY: u8 = 0;
const STREAM: u8 = 1;
const ADD: u8 = 2;
const SUB: u8 = 3;

/// The body of [`Isa::step`].
#[inline(always)]
pub(crate) unsafe fn step<I: Isa, const KIND: u8>(to: *mut u8, a: *const u8, b: *const u8) {
    match KIND {
        COPY => I::load(a).store(to),
        STREAM => I::load(a).stream(to),
        ADD => I::load(a).add(I::load(b)).pinned().store(to),
        _ => I::load(a).sub(I::load(b)).pinned().store(to),
    }
}

/// Room for one vector.
#[derive(Clone, Copy)]
pub(super) struct Place<I>(*mut u8, PhantomData<I>);

impl<I: Isa> Place<I> {
    #[inline(always)]
    pub(super) fn new<T>(address: *const T) -> Self {
        Self(address.cast_mut().cast(), PhantomData)
    }

    #[inline(always)]
    pub(super) fn address(self) -> *mut u8 {
        self.0
    }

    /// The place so many bytes further on, which must be in the same allocation.
    #[inline(always)]
    pub(super) unsafe fn offset(self, bytes: usize) -> Self {
        Self(self.0.add(bytes), PhantomData)
    }

    /// Element `n` of an array of vectors.
    #[inline(always)]
    pub(super) unsafe fn nth(self, n: usize) -> Self {
        self.offset(n * I::BYTES)
    }

    #[inline(always)]
    pub(super) unsafe fn get(self) -> I {
        I::load(self.0)
    }

    #[inline(always)]
    pub(super) unsafe fn put(self, value: I) {
        value.store(self.0);
    }

    #[inline(always)]
    pub(super) unsafe fn copy(self, from: Self) {
        I::step::<COPY>(self.0, from.0, from.0);
    }

    /// A copy under the terms of [`Isa::stream`].
    #[inline(always)]
    pub(super) unsafe fn stream(self, from: Self) {
        I::step::<STREAM>(self.0, from.0, from.0);
    }

    #[inline(always)]
    pub(super) unsafe fn scaled(self, from: Self, factor: u64) {
        self.put(from.get().scale(factor));
    }

    #[inline(always)]
    pub(super) unsafe fn add(self, term: Self) {
        I::step::<ADD>(self.0, self.0, term.0);
    }

    #[inline(always)]
    pub(super) unsafe fn sub(self, term: Self) {
        self.difference(self, term);
    }

    #[inline(always)]
    pub(super) unsafe fn difference(self, a: Self, b: Self) {
        I::step::<SUB>(self.0, a.0, b.0);
    }
}
