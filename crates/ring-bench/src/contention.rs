//! Whether a run had its CPUs.

use std::fs;
use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use cpu_time::ThreadTime;
use serde::{Deserialize, Serialize};

/// A run is contended if it lost more than this share of its time.
const TOLERANCE: f64 = 0.08;

/// What a run saw of its CPUs. Each share is from 0 to 1, and `None` where the system does not tell.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Contention {
    /// CPU time over elapsed time, while one thread was measured.
    pub cpu_share: Option<f64>,
    /// The same for each thread, while several were.
    pub cpu_share_of_threads: Option<f64>,
    /// The share of the machine's busy time that its hypervisor gave to others.
    pub steal_share: Option<f64>,
    /// The share of the run for which a container's quota held it back.
    pub throttled_share: Option<f64>,
    /// That quota, in CPUs.
    pub quota_cpus: Option<f64>,
}

impl Contention {
    /// The signs that the run did not have its CPUs.
    pub fn signs(&self) -> Vec<String> {
        let short =
            |share: Option<f64>| share.filter(|&it| it < 1.0 - TOLERANCE).map(|it| 100.0 * it);
        let long = |share: Option<f64>| share.filter(|&it| it > TOLERANCE).map(|it| 100.0 * it);
        let signs = [
            short(self.cpu_share).map(|it| format!("one thread had {it:.0}% of a CPU")),
            short(self.cpu_share_of_threads)
                .map(|it| format!("several threads had {it:.0}% of a CPU each")),
            long(self.steal_share).map(|it| format!("the hypervisor took {it:.0}% of the time")),
            long(self.throttled_share)
                .map(|it| format!("a quota stopped it for {it:.0}% of the time")),
            short(self.quota_cpus).map(|it| format!("its container may use {it:.0}% of one CPU")),
        ];
        signs.into_iter().flatten().collect()
    }
}

/// Watches a run.
#[derive(Debug)]
pub(crate) struct Meter {
    start: (Instant, Counters),
    /// Seconds of CPU and of the clock, alone and in company.
    seconds: Mutex<[(f64, f64); 2]>,
}

impl Meter {
    pub(crate) fn start() -> Self {
        Self { start: (Instant::now(), Counters::read(&read)), seconds: Mutex::default() }
    }

    /// Does the `work` of one of so many `threads`, which must never wait.
    pub(crate) fn watch<T>(&self, threads: usize, work: impl FnOnce() -> T) -> T {
        let (start, used) = (Instant::now(), ThreadTime::try_now());
        let result = work();
        if let (Ok(used), elapsed) = (used.and_then(|it| it.try_elapsed()), start.elapsed()) {
            let total = &mut self.seconds.lock().expect("nothing panics under it")
                [usize::from(threads > 1)];
            *total = (total.0 + used.as_secs_f64(), total.1 + elapsed.as_secs_f64());
        }
        result
    }

    pub(crate) fn finish(self) -> Contention {
        let ((start, before), after) = (self.start, Counters::read(&read));
        let [cpu_share, cpu_share_of_threads] = self
            .seconds
            .into_inner()
            .unwrap_or_default()
            .map(|(used, elapsed)| share(used, elapsed));
        Contention {
            cpu_share,
            cpu_share_of_threads,
            ..after.since(&before, start.elapsed().as_secs_f64())
        }
    }
}

fn share(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| (part / whole).clamp(0.0, 1.0))
}

fn read(path: &Path) -> Option<String> {
    fs::read_to_string(path).ok()
}

/// What Linux has counted since it started.
#[derive(Debug)]
struct Counters {
    stolen_and_busy_ticks: Option<(f64, f64)>,
    /// Of the control group with the tightest quota.
    quota_cpus_and_throttled_seconds: Option<(f64, f64)>,
}

impl Counters {
    fn read(read: &dyn Fn(&Path) -> Option<String>) -> Self {
        let numbers = |line: &str| -> Vec<f64> {
            line.split_whitespace().filter_map(|it| it.parse().ok()).collect()
        };
        let ticks =
            read("/proc/stat".as_ref()).and_then(|text| match numbers(text.lines().next()?)[..] {
                [user, nice, system, _, _, irq, soft, stolen, ..] => {
                    Some((stolen, user + nice + system + irq + soft + stolen))
                }
                _ => None,
            });

        let quota = |folder: &Path| {
            let file = |name| read(&folder.join(name));
            let first_version =
                || Some(file("cpu.cfs_quota_us")? + " " + &file("cpu.cfs_period_us")?);
            let [quota @ 1.0..=f64::MAX, period] =
                numbers(&file("cpu.max").or_else(first_version)?)[..]
            else {
                return None;
            };
            let throttled = |line: &str| match line.split_once(' ')? {
                ("throttled_usec", time) => Some(time.parse::<f64>().ok()? / 1e6),
                ("throttled_time", time) => Some(time.parse::<f64>().ok()? / 1e9),
                _ => None,
            };
            Some((quota / period, file("cpu.stat")?.lines().find_map(throttled)?))
        };
        let groups = read("/proc/self/cgroup".as_ref()).unwrap_or_default();
        let folders = groups.lines().filter_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            let has_cpu = controllers.split(',').any(|name| ["", "cpu"].contains(&name));
            has_cpu.then(|| {
                Path::new("/sys/fs/cgroup").join(controllers).join(path.trim_start_matches('/'))
            })
        });
        let quotas =
            folders.flat_map(|folder| folder.ancestors().filter_map(quota).collect::<Vec<_>>());
        let tightest = quotas.min_by(|a, b| a.0.total_cmp(&b.0));
        Self { stolen_and_busy_ticks: ticks, quota_cpus_and_throttled_seconds: tightest }
    }

    fn since(&self, before: &Self, seconds: f64) -> Contention {
        let ticks = self.stolen_and_busy_ticks.zip(before.stolen_and_busy_ticks);
        let quota =
            self.quota_cpus_and_throttled_seconds.zip(before.quota_cpus_and_throttled_seconds);
        Contention {
            // A tick is 10 ms, so a short run has too few to judge by.
            steal_share: ticks
                .and_then(|(now, then)| share(now.0 - then.0, (now.1 - then.1).max(100.0))),
            throttled_share: quota.and_then(|(now, then)| share(now.1 - then.1, seconds)),
            quota_cpus: quota.map(|(now, _)| now.0),
            ..Contention::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn signs(files: &[(&str, [&str; 2])]) -> Vec<String> {
        let [before, after] = [0, 1].map(|time| {
            Counters::read(&|path| {
                Some(files.iter().find(|it| path == Path::new(it.0))?.1[time].into())
            })
        });
        after.since(&before, 10.0).signs()
    }

    #[test]
    fn steal_and_both_kinds_of_quota_are_noticed() {
        let stat = |after| signs(&[("/proc/stat", ["cpu 10 0 0 500 0 0 0 5 0 0\ncpu0 1", after])]);
        assert_eq!(stat("cpu 700 0 10 900 0 0 0 305 0 0"), ["the hypervisor took 30% of the time"]);
        assert_eq!(stat("cpu 1000 0 10 900 0 0 0 15 0 0"), [""; 0]);

        let nested = |quota, throttled| {
            signs(&[
                ("/proc/self/cgroup", ["0::/pod/box\n"; 2]),
                ("/sys/fs/cgroup/pod/box/cpu.max", ["max 100000\n"; 2]),
                ("/sys/fs/cgroup/pod/cpu.max", [quota; 2]),
                ("/sys/fs/cgroup/pod/cpu.stat", ["nr_throttled 0\nthrottled_usec 0\n", throttled]),
            ])
        };
        let expected =
            ["a quota stopped it for 63% of the time", "its container may use 37% of one CPU"];
        assert_eq!(nested("37000 100000\n", "throttled_usec 6300000"), expected);
        assert_eq!(nested("200000 100000\n", "throttled_usec 100"), [""; 0]);

        let first_version = |quota| {
            signs(&[
                ("/proc/self/cgroup", ["5:cpuset:/\n4:cpu,cpuacct:/docker/1\n"; 2]),
                ("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", [quota; 2]),
                ("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", ["100000\n"; 2]),
                (
                    "/sys/fs/cgroup/cpu,cpuacct/cpu.stat",
                    ["throttled_time 0", "throttled_time 6300000000"],
                ),
            ])
        };
        assert_eq!(first_version("37000\n"), expected);
        assert_eq!(first_version("-1\n"), [""; 0]);
    }

    #[test]
    fn time_off_the_cpu_is_noticed() {
        let meter = Meter::start();
        meter.watch(1, || std::thread::sleep(std::time::Duration::from_millis(100)));
        let seen = meter.finish();
        assert!(seen.signs()[0].starts_with("one thread had"), "{seen:?}");
        assert_eq!(seen.cpu_share_of_threads, None);
    }
}
