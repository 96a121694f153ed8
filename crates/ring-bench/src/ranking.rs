//! Saved runs in order of speed.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::score::geometric_mean;
use crate::{Measurement, Results};

/// What the figures of a [`Ranking`] are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    /// The runs' scores.
    Score,
    /// Means of the measurements that the ranked runs all have, since some have no score or another workload.
    SharedMeasurements,
}

/// Runs, fastest first.
#[derive(Debug, Serialize)]
pub struct Ranking<'a> {
    /// What is compared.
    pub basis: Basis,
    /// Those that cannot be compared come last.
    pub runs: Vec<Place<'a>>,
}

/// One run of a [`Ranking`].
#[derive(Debug, Serialize)]
pub struct Place<'a> {
    /// From 1, unless it has nothing to be compared by.
    pub rank: Option<usize>,
    /// Overall, in cache, from memory and on all cores, in GB/s.
    pub figures: [Option<f64>; 4],
    /// The run.
    pub run: &'a Results,
}

/// Which of the three figures a measurement counts for, and its code, task and level.
type Key<'a> = (usize, &'a str, &'static str, &'a str);

impl<'a> Ranking<'a> {
    /// Ranks by the latest score, unless more runs can be ranked by measurements that they share.
    pub fn of(runs: &'a [Results]) -> Self {
        let workload = |run: &Results| run.score.as_ref().map(|score| score.workload);
        let latest = runs.iter().filter_map(workload).max();
        let speeds: Vec<_> = runs.iter().map(speeds).collect();
        let has_all = |run: &BTreeMap<Key<'_>, f64>, keys: &[Key<'_>]| {
            keys.iter().all(|key| run.contains_key(key))
        };
        // What one run measured, less what others lack, as long as something is left.
        let narrowed = |start: &BTreeMap<Key<'a>, f64>| {
            speeds.iter().fold(start.keys().copied().collect::<Vec<_>>(), |keys, run| {
                let left: Vec<_> =
                    keys.iter().copied().filter(|key| run.contains_key(key)).collect();
                if left.is_empty() { keys } else { left }
            })
        };
        let reach = |keys: &[Key<'_>]| {
            speeds.iter().filter(|run| !keys.is_empty() && has_all(run, keys)).count()
        };
        let shared = speeds
            .iter()
            .map(narrowed)
            .max_by_key(|keys| (reach(keys), keys.len()))
            .unwrap_or_default();
        let scored = runs.iter().filter(|run| latest.is_some() && workload(run) == latest).count();
        let basis = if scored >= reach(&shared) { Basis::Score } else { Basis::SharedMeasurements };

        let place = |(run, speeds): (&'a Results, &BTreeMap<Key<'_>, f64>)| {
            let figures = match (basis, &run.score) {
                (Basis::Score, Some(score)) if workload(run) == latest => {
                    score.figures().map(|it| it.median)
                }
                (Basis::SharedMeasurements, _) if has_all(speeds, &shared) => {
                    let part = |n| {
                        geometric_mean(
                            shared.iter().filter(|key| key.0 == n).map(|key| speeds[key]),
                        )
                    };
                    let [cache, memory, all] = [0, 1, 2].map(part);
                    [
                        geometric_mean([cache, memory, all].into_iter().filter(|it| !it.is_nan())),
                        cache,
                        memory,
                        all,
                    ]
                }
                _ => [f64::NAN; 4],
            };
            Place { rank: None, figures: figures.map(|it| (it > 0.0).then_some(it)), run }
        };
        let mut runs: Vec<_> = runs.iter().zip(&speeds).map(place).collect();
        runs.sort_by(|a, b| b.figures[0].unwrap_or(0.0).total_cmp(&a.figures[0].unwrap_or(0.0)));
        (1..).zip(&mut runs).for_each(|(rank, place)| place.rank = place.figures[0].map(|_| rank));
        Self { basis, runs }
    }
}

fn speeds(run: &Results) -> BTreeMap<Key<'_>, f64> {
    let is_cached = |point: &Measurement| point.level != "memory";
    let alone = run.leading().map(|point| (usize::from(!is_cached(point)), point));
    let together =
        run.true_scaling().filter(|point| point.threads == run.cpu.threads && is_cached(point));
    let points = alone.chain(together.map(|point| (2, point)));
    points
        .map(|(n, it)| ((n, &*it.code, it.task.name(), &*it.level), it.gb_per_second.median))
        .collect()
}
