//! Runs and rankings for people and for spreadsheets.

mod details;
mod page;
mod rows;
mod summary;

pub use self::page::Page;
pub(crate) use self::page::printable;
pub use self::rows::{ranking_csv, run_csv};
pub use self::summary::{ranking_page, run_page, warning};
