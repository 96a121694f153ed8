//! A cache that is bounded in bytes, needs no `std`, and lets threads read without slowing each other.
//!
//! A reader puts the address of the entry that it uses in a *claim* of its own, on a cache line of its
//! own. The one writer at a time unlinks an entry, and frees it only if no claim then has it. Nobody
//! ever waits: a writer that finds another at work does not keep its value.
#![allow(unsafe_code, reason = "entries are shared without locks or reference counts")]

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::ptr::null_mut;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize};

use once_cell::race::OnceBox;

/// The entries of a bucket.
const WAYS: usize = 8;
/// So many buckets leave room for entries of a kilobyte to fill the budget twice over.
const BYTES_PER_BUCKET: usize = 4096;
const MAX_CLAIMS: usize = 64;

pub(crate) struct Shelf<K, V> {
    budget: usize,
    /// Made for the first entry.
    table: OnceBox<Table<K, V>>,
}

struct Entry<K, V> {
    key: K,
    value: V,
    bytes: usize,
    /// Set by a reader, and cleared when the writer looks for room.
    was_used: AtomicBool,
}

struct Bucket<K, V> {
    hashes: [AtomicU32; WAYS],
    entries: [AtomicPtr<Entry<K, V>>; WAYS],
}

#[derive(Default)]
#[repr(align(128))]
struct Alone<T>(T);

struct Table<K, V> {
    buckets: Box<[OnceBox<Bucket<K, V>>]>,
    claims: Box<[Alone<AtomicUsize>]>,
    /// For each claim, the thread that usually has it.
    owners: Box<[AtomicUsize]>,
    /// How many readers found no free claim. Nothing is freed while there are any.
    unclaimed: Alone<AtomicUsize>,
    writer: Alone<Writer>,
    /// Any thread may use an entry, or drop it.
    entries: PhantomData<alloc::sync::Arc<Entry<K, V>>>,
}

#[derive(Default)]
struct Writer {
    is_busy: AtomicBool,
    bytes: AtomicUsize,
    /// The next bucket in which to look for room.
    hand: AtomicUsize,
}

/// While it lasts, its entry is not freed.
pub(crate) struct Found<'a, V> {
    value: *const V,
    _claim: Claim<'a>,
}

enum Claim<'a> {
    Own(&'a AtomicUsize),
    Counted(&'a AtomicUsize),
}

impl<V> core::ops::Deref for Found<'_, V> {
    type Target = V;

    #[inline(always)]
    fn deref(&self) -> &V {
        // SAFETY: the entry was still linked after the claim was made, so the writer sees that.
        unsafe { &*self.value }
    }
}

impl Drop for Claim<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        match self {
            Self::Own(claim) => claim.store(0, Release),
            Self::Counted(count) => _ = count.fetch_sub(1, Release),
        }
    }
}

impl<K: PartialEq, V> Shelf<K, V> {
    pub(crate) const fn new(budget: usize) -> Self {
        Self { budget, table: OnceBox::new() }
    }

    pub(crate) fn budget(&self) -> usize {
        self.budget
    }

    #[inline(always)]
    pub(crate) fn find(&self, key: &K, hash: u32) -> Option<Found<'_, V>> {
        let table = self.table.get()?;
        let bucket = table.bucket(hash).get()?;
        for (stored, link) in bucket.hashes.iter().zip(&bucket.entries) {
            if stored.load(Relaxed) != hash {
                continue;
            }
            let seen = link.load(Relaxed);
            if seen.is_null() {
                continue;
            }
            let (claim, entry) = (table.claim(seen.addr()), link.load(SeqCst));
            // SAFETY: the entry is still linked, so it lives as long as the claim.
            let Some(entry) = (entry == seen).then(|| unsafe { &*entry }) else { continue };
            if entry.key == *key {
                // Writing it each time would make readers share the line.
                if !entry.was_used.load(Relaxed) {
                    entry.was_used.store(true, Relaxed);
                }
                return Some(Found { value: &raw const entry.value, _claim: claim });
            }
        }
        None
    }

    /// Keeps a value that owns so many further bytes, if room can be made for it.
    pub(crate) fn offer(&self, key: K, hash: u32, value: V, heap_bytes: usize) {
        let buckets = 1 << (self.budget / BYTES_PER_BUCKET).clamp(1, 1 << 16).ilog2();
        let claims = (buckets / 4).clamp(1, MAX_CLAIMS);
        // Every bucket is paid for, though it is made only when it is needed.
        let table_bytes = size_of::<Table<K, V>>()
            + buckets * (size_of::<usize>() + size_of::<Bucket<K, V>>())
            + claims * (size_of::<usize>() + size_of::<Alone<AtomicUsize>>());
        let bytes = size_of::<Entry<K, V>>() + heap_bytes;
        let Some(room) = self.budget.checked_sub(table_bytes + bytes) else { return };
        let table = self.table.get_or_init(|| Box::new(Table::new(buckets, claims)));
        let writer = &table.writer.0;
        if writer.is_busy.swap(true, Acquire) {
            return;
        }
        let bucket = table.bucket(hash).get_or_init(|| {
            Box::new(Bucket { hashes: Default::default(), entries: Default::default() })
        });
        if self.find(&key, hash).is_none()
            && table.shrink_to(room)
            && let Some(way) = table.free_way(bucket)
        {
            let entry = Box::new(Entry { key, value, bytes, was_used: AtomicBool::new(true) });
            writer.bytes.store(writer.bytes.load(Relaxed) + bytes, Relaxed);
            bucket.hashes[way].store(hash, Relaxed);
            bucket.entries[way].store(Box::into_raw(entry), Release);
        }
        writer.is_busy.store(false, Release);
    }
}

impl<K, V> Table<K, V> {
    fn new(buckets: usize, claims: usize) -> Self {
        fn defaults<T: Default>(count: usize) -> Box<[T]> {
            (0..count).map(|_| T::default()).collect()
        }
        let (buckets, owners, claims) = (defaults(buckets), defaults(claims), defaults(claims));
        let (unclaimed, writer) = Default::default();
        Self { buckets, claims, owners, unclaimed, writer, entries: PhantomData }
    }

    #[inline(always)]
    fn bucket(&self, hash: u32) -> &OnceBox<Bucket<K, V>> {
        &self.buckets[hash as usize & (self.buckets.len() - 1)]
    }

    #[inline(always)]
    fn claim(&self, entry: usize) -> Claim<'_> {
        // Without `std`, only its stack tells one thread from another.
        let thread = (&raw const entry).addr() >> 16 | 1 << (usize::BITS - 1);
        let (first, last) = (thread.wrapping_mul(0x9E37_79B1) >> 20, self.claims.len() - 1);
        let own =
            (first..first + 4).map(|n| n & last).find(|&n| self.owners[n].load(Relaxed) == thread);
        match own.map(|n| &self.claims[n].0) {
            Some(claim) if claim.compare_exchange(0, entry, SeqCst, Relaxed).is_ok() => {
                Claim::Own(claim)
            }
            _ => self.claim_any(entry, thread, first),
        }
    }

    /// Prefers a claim that no thread has yet, and makes the one that it gets this thread's.
    #[cold]
    fn claim_any(&self, entry: usize, thread: usize, first: usize) -> Claim<'_> {
        let near = |count| (first..first + count).map(|n| n & (self.claims.len() - 1));
        let unowned = near(4).filter(|&n| self.owners[n].load(Relaxed) == 0);
        // Those of threads that have ended look taken. Two that want the same one soon part, since each
        // finds it in use.
        let others = near(self.claims.len());
        for n in unowned.chain(others) {
            if self.claims[n].0.compare_exchange(0, entry, SeqCst, Relaxed).is_ok() {
                self.owners[n].store(thread, Relaxed);
                return Claim::Own(&self.claims[n].0);
            }
        }
        self.unclaimed.0.fetch_add(1, SeqCst);
        Claim::Counted(&self.unclaimed.0)
    }

    // The rest is for the writer alone.

    /// Two turns of the hand reach every entry that is not in use.
    fn shrink_to(&self, bytes: usize) -> bool {
        let Writer { bytes: kept, hand, .. } = &self.writer.0;
        let mut turns = 0..2 * self.buckets.len();
        while kept.load(Relaxed) > bytes {
            if turns.next().is_none() || self.unclaimed.0.load(Relaxed) > 0 {
                return false;
            }
            hand.store(hand.load(Relaxed).wrapping_add(1), Relaxed);
            let links =
                self.bucket(hand.load(Relaxed) as u32).get().into_iter().flat_map(|it| &it.entries);
            links.take_while(|_| kept.load(Relaxed) > bytes).for_each(|link| _ = self.evict(link));
        }
        true
    }

    fn free_way(&self, bucket: &Bucket<K, V>) -> Option<usize> {
        let empty = bucket.entries.iter().position(|link| link.load(Relaxed).is_null());
        empty.or_else(|| {
            (0..WAYS).cycle().take(2 * WAYS).find(|&way| self.evict(&bucket.entries[way]))
        })
    }

    /// Frees an entry, unless it was used since the last try or is in use now.
    fn evict(&self, link: &AtomicPtr<Entry<K, V>>) -> bool {
        let entry = link.load(Relaxed);
        // SAFETY: only the writer frees entries.
        let Some(Entry { was_used, bytes, .. }) = (unsafe { entry.as_ref() }) else { return false };
        if was_used.load(Relaxed) {
            was_used.store(false, Relaxed);
            return false;
        }
        link.store(null_mut(), SeqCst);
        let is_claimed = self.claims.iter().any(|claim| claim.0.load(SeqCst) == entry.addr());
        if is_claimed || self.unclaimed.0.load(SeqCst) > 0 {
            link.store(entry, Release);
            return false;
        }
        self.writer.0.bytes.store(self.writer.0.bytes.load(Relaxed) - bytes, Relaxed);
        // SAFETY: it came from a box, nobody has claimed it, and a later reader finds it unlinked.
        drop(unsafe { Box::from_raw(entry) });
        true
    }
}

impl<K, V> Drop for Table<K, V> {
    fn drop(&mut self) {
        let links = self.buckets.iter().filter_map(OnceBox::get).flat_map(|bucket| &bucket.entries);
        for entry in links.map(|link| link.load(Relaxed)).filter(|entry| !entry.is_null()) {
            // SAFETY: it came from a box, and no reader outlives the table.
            drop(unsafe { Box::from_raw(entry) });
        }
    }
}

impl<K, V> core::fmt::Debug for Shelf<K, V> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Shelf").field("budget", &self.budget).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use alloc::sync::Arc;
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn entries_in_use_outlive_any_number_of_others() {
        let (shelf, live) = (Shelf::new(64 << 10), Arc::new(()));
        let offer = |key: u32| shelf.offer(key, key % 64, (key, live.clone()), 1000);
        // More readers than claims, and then fewer.
        for readers in [20, 1] {
            (0..readers).for_each(offer);
            let held: Vec<_> =
                (0..readers).filter_map(|key| Some((key, shelf.find(&key, key)?))).collect();
            (100..5000).for_each(offer);
            assert!(!held.is_empty() && Arc::strong_count(&live) <= 64);
            assert!(
                held.iter().all(|(key, found)| found.0 == *key && shelf.find(key, *key).is_some())
            );
            assert_eq!(shelf.find(&4999, 4999 % 64).is_some(), readers == 1);
        }
        drop(shelf);
        assert_eq!(Arc::strong_count(&live), 1);
    }
}
