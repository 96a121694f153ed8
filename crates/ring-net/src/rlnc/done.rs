//! The generations that a decoder has finished, in bounded memory.

use std::collections::BTreeMap;

/// Some 20 MB of them.
pub(super) const MAX_RUNS: usize = 1 << 20;

/// Runs of consecutive generations: the first of each, and the one after its last.
#[derive(Debug, Default)]
pub(super) struct Done(BTreeMap<u32, u32>);

impl Done {
    pub(super) fn contains(&self, generation: u32) -> bool {
        self.run_before(generation).is_some_and(|(_, end)| generation < end)
    }

    /// Whether these are just the first `count`.
    pub(super) fn is_all(&self, count: u32) -> bool {
        self.0.get(&0) == Some(&count)
    }

    /// One that lengthens a run always has room, so the gaps can always be filled.
    pub(super) fn has_room_for(&self, generation: u32) -> bool {
        self.0.len() < MAX_RUNS
            || self.0.contains_key(&(generation + 1))
            || self.run_before(generation).is_some_and(|(_, end)| end == generation)
    }

    pub(super) fn insert(&mut self, generation: u32) {
        let before = self.run_before(generation).filter(|&(_, end)| end == generation);
        let end = self.0.remove(&(generation + 1)).unwrap_or(generation + 1);
        self.0.insert(before.map_or(generation, |(start, _)| start), end);
    }

    fn run_before(&self, generation: u32) -> Option<(u32, u32)> {
        self.0.range(..=generation).next_back().map(|(&start, &end)| (start, end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_merge_in_any_order() {
        let mut order: Vec<u32> = (0..50).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut order);
        let mut done = Done::default();
        for (n, &generation) in order.iter().enumerate() {
            assert!(!done.is_all(50));
            done.insert(generation);
            assert!((0..51).all(|other| done.contains(other) == order[..=n].contains(&other)));
        }
        assert!(done.is_all(50) && done.0.len() == 1);
    }

    #[test]
    fn a_full_list_takes_only_neighbours() {
        let done = Done((0..MAX_RUNS as u32).map(|n| (4 * n, 4 * n + 1)).collect());
        assert_eq!([1, 2, 3].map(|generation| done.has_room_for(generation)), [true, false, true]);
    }
}
