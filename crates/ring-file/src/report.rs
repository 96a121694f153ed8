//! What reading a set found.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use crate::SetInfo;
use crate::shard::Member;
use crate::source::Source;

/// The state of a set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Each shard that was found, by index. Copies of one shard are listed apart.
    pub shards: Vec<ShardReport>,
    /// The indices of which no copy was found.
    pub missing: Vec<usize>,
    /// How many more shards the worst stripe can lose. It is negative when data is lost, and 0
    /// if a stripe had to be rescued.
    pub margin: i32,
    /// What cannot be restored.
    pub lost: Vec<Loss>,
    /// How many stripes had too few good segments, but were mended from parity or from an original.
    pub rescued_stripes: u64,
    /// The plain files that served as copies of the original.
    pub originals: Vec<PathBuf>,
}

/// The state of one shard.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShardReport {
    /// Its path, or the label that it was added with.
    pub path: PathBuf,
    /// Its place in the code.
    pub index: usize,
    /// Whether both copies of the metadata and the file's length are right, and no segment has moved.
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

/// What one member showed of a stripe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Seen {
    /// It was not read.
    Nothing,
    /// A good segment, this many bytes after its place.
    Good { shift: i64 },
    /// No good segment there, though it may lie elsewhere.
    Wrong { shift: i64 },
    /// A read error, or wrong parity under a right checksum.
    Useless,
}

impl Seen {
    pub(crate) fn is_bad(self) -> bool {
        matches!(self, Self::Wrong { .. } | Self::Useless)
    }
}

/// What reading a run of stripes found in each.
#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) stripes: Range<u64>,
    pub(crate) members: Vec<Seen>,
    pub(crate) is_restored: bool,
    /// Which of the originals gave segments.
    pub(crate) original: Option<usize>,
}

impl Findings {
    pub(crate) fn new(stripes: Range<u64>, members: Vec<Seen>) -> Self {
        Self { stripes, members, is_restored: false, original: None }
    }
}

impl Report {
    /// What the metadata alone shows.
    pub(crate) fn blank<R>(set: &SetInfo, members: &[Member<R>]) -> Self {
        let shard = |member: &Member<R>| ShardReport {
            path: member.source.path.clone(),
            index: member.index(),
            is_frame_intact: member.identity.is_frame_intact,
            damaged: Vec::new(),
        };
        let is_missing = |&index: &usize| members.iter().all(|member| member.index() != index);
        Self {
            shards: members.iter().map(shard).collect(),
            missing: (0..set.code().total_shards()).filter(is_missing).collect(),
            margin: set.code().parity_shards() as i32,
            lost: Vec::new(),
            rescued_stripes: 0,
            originals: Vec::new(),
        }
    }

    /// Whether every shard is there, exactly as it was written.
    pub fn is_intact(&self) -> bool {
        self.missing.is_empty() && self.shards.iter().all(ShardReport::is_intact)
    }

    pub(crate) fn record<R>(&mut self, set: &SetInfo, found: &Findings, originals: &[Source<R>]) {
        let (stripes, mut good) = (found.stripes.clone(), vec![false; set.code().total_shards()]);
        for (shard, &seen) in self.shards.iter_mut().zip(&found.members) {
            if let Seen::Good { shift } = seen {
                good[shard.index] = true;
                shard.is_frame_intact &= shift == 0;
            }
            match shard.damaged.last_mut() {
                _ if !seen.is_bad() => {}
                Some(run) if run.end == stripes.start => run.end = stripes.end,
                _ => shard.damaged.push(stripes.clone()),
            }
        }
        let candidates: Vec<usize> = (0..good.len()).filter(|&index| !good[index]).collect();
        let mut margin = set.code().parity_shards() as i32 - candidates.len() as i32;
        if found.is_restored && margin < 0 {
            (margin, self.rescued_stripes) = (0, self.rescued_stripes + 1);
            let original = found.original.map(|number| &originals[number].path);
            self.originals.extend(original.filter(|path| !self.originals.contains(path)).cloned());
        }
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
