//! How a run or a ranking is printed and drawn.

use std::path::PathBuf;

use clap::Args;
use ring_bench::report::Page;
use ring_file::files::NewFile;

use crate::console;
use crate::failure::Failure;

#[derive(Args)]
pub struct Output {
    /// Print the results as JSON
    #[arg(long, group = "format")]
    pub json: bool,
    /// Print them as CSV
    #[arg(long, group = "format")]
    pub csv: bool,
    /// Print them as Markdown
    #[arg(long, group = "format")]
    markdown: bool,
    /// Draw speed against working set and against threads
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Replace an existing plot
    #[arg(short, long)]
    force: bool,
}

impl Output {
    pub fn open_plot(&self) -> Result<Option<NewFile>, Failure> {
        let create = |path| NewFile::create(path, crate::overwrite(self.force));
        Ok(self.plot.as_deref().map(create).transpose()?)
    }

    pub fn print(
        &self,
        json: serde_json::Value,
        csv: impl FnOnce() -> String,
        page: &Page,
    ) -> Result<(), Failure> {
        let text = match self {
            Self { json: true, .. } => return console::print_json(&json),
            Self { csv: true, .. } => csv(),
            Self { markdown: true, .. } => page.markdown(),
            _ => page.text(),
        };
        console::print(|out| out.write_all(text.as_bytes()))
    }
}
