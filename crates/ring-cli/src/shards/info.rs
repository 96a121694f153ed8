//! `info`.

use clap::Args;
use ring_file::Error;

use super::source::Source;
use super::{json, text};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};

/// Describe the sets that some shards belong to, from their metadata alone
#[derive(Args)]
#[command(after_help = "Example:\n  ringcodec info shards/backup.tar.003.ring")]
pub struct Info {
    #[command(flatten)]
    source: Source,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Info {
    pub fn run(self, _: Console) -> Result<Status, Failure> {
        json::or_error(self.json, || {
            let survey = self.source.survey()?;
            let (all, ignored, prefix) =
                (survey.sets(), survey.ignored(), self.source.set.clone().unwrap_or_default());
            let sets: Vec<_> =
                all.iter().filter(|set| set.info.id().starts_with(&prefix)).collect();
            if all.is_empty() {
                return Err(self.source.advise(Error::NoShards { ignored }));
            } else if sets.is_empty() {
                return Err(Error::UnknownSet { prefix, sets: all }.into());
            } else if self.json {
                console::print_json(&json::info(&sets, &ignored))?;
            } else {
                console::print(|out| text::info(out, &sets, &ignored))?;
            }
            Ok(Status::Done)
        })
    }
}
