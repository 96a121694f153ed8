//! Letting the file's digest choose among the versions of stripes that nothing else can judge.
//!
//! A *draft* is the hash of the file so far, with one version of each such stripe. One pass carries
//! many drafts, so the searches in the shards are not repeated for each.

use std::io::{Read, Seek};

use crate::Error;
use crate::reader::{Pass, StripeReader, Version};

/// How much all the drafts may hash, unless that allows fewer than `MIN_DRAFTS`.
const HASHED_BYTES: u64 = 4 << 30;
const MIN_DRAFTS: u64 = 32;
const MAX_DRAFTS: u64 = 1024;
/// With more stripes than this to choose for, the copy is probably of another file.
const MAX_OPEN_STRIPES: u64 = 16;

/// The stripes whose right version is not their likeliest.
#[derive(Clone, Default)]
pub(crate) struct Choices(Vec<(u64, Version)>);

impl Choices {
    pub(crate) fn version(&self, stripe: u64) -> Version {
        self.0.iter().find(|choice| choice.0 == stripe).map(|choice| choice.1).unwrap_or_default()
    }
}

#[derive(Clone, Default)]
struct Draft {
    hasher: blake3::Hasher,
    choices: Choices,
    /// The sum of the logarithms of its versions' ranks.
    surprise: f32,
}

enum Verdict {
    Right(Choices),
    /// No draft is right, and this many stripes have further versions.
    Wrong {
        open_stripes: u64,
    },
    Lost,
}

/// The versions that give the file's digest, if any are found.
pub(crate) fn choose_versions<'a, R: Read + Seek + 'a>(
    new_pass: impl Fn() -> Result<Pass<'a, R>, Error>,
) -> Result<Option<Choices>, Error> {
    let pass = new_pass()?;
    let mut verdict = try_drafts(&pass, 1)?;
    if let Verdict::Wrong { open_stripes: 1..=MAX_OPEN_STRIPES } = verdict {
        let width = (HASHED_BYTES / pass.set.file_bytes().max(1)).clamp(MIN_DRAFTS, MAX_DRAFTS);
        verdict = try_drafts(&new_pass()?, width as usize)?;
    }
    Ok(match verdict {
        Verdict::Right(choices) => Some(choices),
        Verdict::Wrong { .. } | Verdict::Lost => None,
    })
}

/// Reads the set once, and keeps the `width` likeliest drafts at each stripe.
fn try_drafts<R: Read + Seek>(pass: &Pass<'_, R>, width: usize) -> Result<Verdict, Error> {
    let (mut reader, mut drafts) = (StripeReader::new(pass), vec![Draft::default()]);
    let mut open_stripes = 0;
    for stripe in 0..pass.set.stripes() {
        let (mut forks, mut rank) = (Vec::new(), 0);
        reader.read(stripe)?;
        if !reader.found.is_restored {
            reader.rescue(|reader, attempts| {
                let has_more = reader.each_version(attempts, width, |version, data| {
                    rank += 1;
                    let likeliest = drafts.iter().take(width / rank);
                    forks.extend(likeliest.map(|draft| draft.fork(stripe, version, rank, data)));
                })?;
                open_stripes += u64::from(has_more);
                Ok(Some(Version::default()))
            })?;
        }
        if !reader.found.is_restored {
            return Ok(Verdict::Lost);
        }
        if forks.is_empty() {
            let data = &reader.memory.bytes()[..pass.set.data_bytes(stripe)];
            drafts.iter_mut().for_each(|draft| _ = draft.hasher.update(data));
        } else {
            forks.sort_by(|a, b| a.surprise.total_cmp(&b.surprise));
            forks.truncate(width);
            drafts = forks;
        }
    }
    let right = drafts.into_iter().find(|draft| draft.hasher.finalize() == pass.set.digest());
    Ok(right.map_or(Verdict::Wrong { open_stripes }, |draft| Verdict::Right(draft.choices)))
}

impl Draft {
    /// This draft with the version of that `rank`, from 1, for the next stripe.
    fn fork(&self, stripe: u64, version: Version, rank: usize, data: &[u8]) -> Self {
        let mut fork = self.clone();
        fork.hasher.update(data);
        fork.choices.0.extend((rank > 1).then_some((stripe, version)));
        fork.surprise += (rank as f32).ln();
        fork
    }
}
