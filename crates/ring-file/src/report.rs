//! What reading a set found.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use crate::SetInfo;

/// The state of a set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Each shard that was found, by index. Copies of one shard are listed apart.
    pub shards: Vec<ShardReport>,
    /// The indices of which no copy was found.
    pub missing: Vec<usize>,
    /// How many more shards the worst stripe can lose. It is negative when data is lost.
    pub margin: i32,
    /// What cannot be restored.
    pub lost: Vec<Loss>,
}

/// The state of one shard.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShardReport {
    /// Its path, or the label that it was added with.
    pub path: PathBuf,
    /// Its place in the code.
    pub index: usize,
    /// Whether both copies of the metadata and the file's length are right.
    pub is_frame_intact: bool,
    /// The stripes whose segments are wrong, cut off or unreadable.
    pub damaged: Vec<Range<u64>>,
}

/// A run of stripes with too few good segments.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The bytes of the original file that they hold.
    pub bytes: Range<u64>,
    /// How many more good shards they need.
    pub needed: usize,
    /// The shards that are missing or damaged there, any of which would do.
    pub candidates: Vec<usize>,
}

impl Report {
    /// Whether every shard is there, exactly as it was written.
    pub fn is_intact(&self) -> bool {
        self.missing.is_empty() && self.shards.iter().all(ShardReport::is_intact)
    }

    /// Notes that in these stripes only the `good` indices hold, and the `bad` copies do not.
    pub(crate) fn record(
        &mut self,
        set: &SetInfo,
        stripes: Range<u64>,
        good: &[bool],
        bad: &[usize],
    ) {
        for &copy in bad {
            match self.shards[copy].damaged.last_mut() {
                Some(run) if run.end == stripes.start => run.end = stripes.end,
                _ => self.shards[copy].damaged.push(stripes.clone()),
            }
        }
        let candidates: Vec<usize> = (0..good.len()).filter(|&index| !good[index]).collect();
        let margin = set.code().parity_shards() as i32 - candidates.len() as i32;
        self.margin = self.margin.min(margin);
        let bytes = set.file_range(stripes);
        match self.lost.last_mut() {
            _ if margin >= 0 => {}
            Some(run) if run.bytes.end == bytes.start && run.candidates == candidates => {
                run.bytes.end = bytes.end
            }
            _ => self.lost.push(Loss { bytes, needed: margin.unsigned_abs() as usize, candidates }),
        }
    }
}

impl ShardReport {
    /// Whether the shard is exactly as it was written.
    pub fn is_intact(&self) -> bool {
        self.is_frame_intact && self.damaged.is_empty()
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { bytes, needed, candidates } = self;
        let candidates: Vec<String> = candidates.iter().map(usize::to_string).collect();
        write!(f, "bytes {bytes:?} need {needed} more of shards {}", candidates.join(", "))
    }
}
