//! Evenly spaced powers, whose equations make a Vandermonde system.

use super::Few;

/// The powers first, first + step, … modulo the prime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Progression {
    pub(super) first: usize,
    pub(super) step: usize,
    pub(super) len: usize,
    p: usize,
}

impl Progression {
    /// The shortest that takes in `count` of these ascending `powers`, at least one. Of several without
    /// gaps it is the one that ends lowest, since low powers are the quickest to sum.
    pub(super) fn shortest(powers: &[usize], count: usize, p: usize) -> Self {
        let has = |power: usize| powers.contains(&power);
        for (n, &last) in powers.iter().enumerate().skip(count - 1) {
            let mut steps = powers[..n].iter().rev().map(|before| last - before).chain([1]);
            let fits =
                |&step: &usize| (1..count).all(|n| last.checked_sub(n * step).is_some_and(has));
            if let Some(step) = steps.find(fits) {
                let step = if count == 1 { 1 } else { step };
                return Self { first: last - (count - 1) * step, step, len: count, p };
            }
        }
        // Steps that go round the prime can leave fewer gaps. Opposite steps leave the same ones.
        let mut best =
            Self { first: powers[0], step: 1, len: powers[count - 1] - powers[0] + 1, p };
        let set = powers.iter().fold(0_u64, |set, power| set | 1 << power);
        for (step, &first) in (1..=p / 2)
            .filter(|_| powers[powers.len() - 1] > 3)
            .flat_map(|step| powers.iter().map(move |it| (step, it)))
        {
            let trial = Self { first, step, len: best.len - 1, p };
            let mut places = trial.powers().enumerate().filter(|&(_, power)| set >> power & 1 == 1);
            if let Some((last, _)) = places.nth(count - 1) {
                best = Self { len: last + 1, ..trial };
            }
        }
        best
    }

    pub(super) fn powers(self) -> impl Iterator<Item = usize> + Clone {
        let next = move |power: &usize| {
            Some(power + self.step - if power + self.step >= self.p { self.p } else { 0 })
        };
        core::iter::successors(Some(self.first), next).take(self.len)
    }

    /// Those of its powers that are among these.
    pub(super) fn among(self, powers: &[usize]) -> Few<usize> {
        self.powers().filter(|power| powers.contains(power)).collect()
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn the_shortest_has_the_fewest_gaps_and_then_the_lowest_powers() {
        let shortest = |powers: &[usize], count, p| {
            Vec::from_iter(Progression::shortest(powers, count, p).powers())
        };
        assert_eq!(shortest(&[2, 5, 6], 1, 11), [2]);
        assert_eq!(shortest(&[0, 3, 4], 2, 11), [0, 3]);
        assert_eq!(shortest(&[0, 1, 3, 5, 6, 7], 3, 19), [1, 3, 5]);
        assert_eq!(shortest(&[0, 1, 3], 3, 11), [0, 1, 2, 3]);
        assert_eq!(shortest(&[0, 1, 6], 3, 11), [1, 6, 0]);
    }
}
