//! `bench compare`.

use std::path::{Path, PathBuf};

use clap::Args;
use ring_bench::{Ranking, Results, report};
use ring_file::Shown;

use super::output::Output;
use crate::failure::{Failure, Status};

/// Rank saved runs. It measures nothing
#[derive(Args)]
#[command(after_help = "\
Examples:
  ringcodec bench compare a.json b.json
  ringcodec bench compare mine.json benches/runs --markdown --plot all.svg")]
pub struct Compare {
    /// Runs saved with --json, or directories of them
    #[arg(required = true, value_name = "FILE_OR_DIR")]
    runs: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl Compare {
    pub fn run(self) -> Result<Status, Failure> {
        let mut runs = Vec::new();
        for path in
            self.runs.iter().map(|path| files(path)).collect::<Result<Vec<_>, _>>()?.concat()
        {
            let mut run = load(&path)?;
            run.label.get_or_insert_with(|| {
                path.file_stem().unwrap_or_default().to_string_lossy().into()
            });
            runs.push(run);
        }
        let (plot, ranking) = (self.output.open_plot()?, Ranking::of(&runs));
        let page = report::ranking_page(&ranking);
        self.output.print(serde_json::json!(ranking), || report::ranking_csv(&ranking), &page)?;
        if let Some(file) = plot {
            file.commit_with(ring_bench::plot_ranking(&ranking)?.as_bytes())?;
        }
        Ok(Status::Done)
    }
}

pub fn load(path: &Path) -> Result<Results, Failure> {
    Results::from_json(&crate::input::text(path)?.0)
        .map_err(|error| Failure::usage(format!("{}: {error}", Shown(path))))
}

fn files(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let entries =
        path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(Failure::at("list", path))?;
    files.retain(|file| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("json")));
    files.sort();
    match files.is_empty() {
        true => Err(Failure::usage(format!("{} holds no .json file", Shown(path)))),
        false => Ok(files),
    }
}
