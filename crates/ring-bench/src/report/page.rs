//! Lines and tables, as plain text or as Markdown.

use std::fmt::Write;

/// A report. Its text may come from someone else's file, and is shown only as text.
#[derive(Debug, Default)]
pub struct Page {
    blocks: Vec<Block>,
}

#[derive(Debug)]
enum Block {
    Lines(Vec<String>),
    /// Its first row is the heading, and its first so many columns are words and not numbers.
    Table(Vec<Vec<String>>, usize),
}

impl Page {
    /// Adds a paragraph, unless it is empty.
    pub fn lines(&mut self, lines: impl IntoIterator<Item = String>) {
        let lines: Vec<String> = lines.into_iter().map(|line| printable(&line)).collect();
        self.blocks.extend((!lines.is_empty()).then_some(Block::Lines(lines)));
    }

    pub(super) fn table(
        &mut self,
        word_columns: usize,
        heading: Vec<String>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        let clean = |row: Vec<String>| row.iter().map(|cell| printable(cell)).collect();
        self.blocks.push(Block::Table(
            [heading].into_iter().chain(rows).map(clean).collect(),
            word_columns,
        ));
    }

    /// For a terminal.
    pub fn text(&self) -> String {
        let block = |block: &Block| match block {
            Block::Lines(lines) => lines.join("\n") + "\n",
            Block::Table(rows, words) => {
                let width =
                    |n: usize| rows.iter().map(|row| row[n].chars().count()).max().unwrap_or(0);
                let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
                let line = |row: &Vec<String>| {
                    let cell = |(n, text): (usize, &String)| {
                        let padding = " ".repeat(widths[n] - text.chars().count());
                        if n < *words { text.clone() + &padding } else { padding + text }
                    };
                    row.iter()
                        .enumerate()
                        .map(cell)
                        .collect::<Vec<_>>()
                        .join("  ")
                        .trim_end()
                        .to_owned()
                        + "\n"
                };
                rows.iter().map(line).collect()
            }
        };
        self.blocks.iter().map(block).collect::<Vec<_>>().join("\n")
    }

    /// For GitHub and its like.
    pub fn markdown(&self) -> String {
        let block = |block: &Block| match block {
            Block::Lines(lines) => {
                lines.iter().map(|line| format!("- {}\n", literal(line))).collect()
            }
            Block::Table(rows, words) => {
                let line = |row: &Vec<String>| {
                    format!(
                        "| {} |\n",
                        row.iter().map(|cell| literal(cell)).collect::<Vec<_>>().join(" | ")
                    )
                };
                let rule =
                    format!("|{}{}\n", "---|".repeat(*words), "--:|".repeat(rows[0].len() - words));
                line(&rows[0]) + &rule + &rows[1..].iter().map(line).collect::<String>()
            }
        };
        self.blocks.iter().map(block).collect::<Vec<String>>().join("\n")
    }
}

/// The text with escapes for what would move a cursor, turn a line round or be refused by XML.
pub(crate) fn printable(text: &str) -> String {
    text.chars().fold(String::new(), |mut out, c| {
        let is_unsafe = c.is_control()
            || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}');
        _ = if is_unsafe { write!(out, "{}", c.escape_default()) } else { out.write_char(c) };
        out
    })
}

/// The text with nothing that Markdown would act on, web addresses included.
fn literal(text: &str) -> String {
    let escape = |c| "\\`*_[]<>|~&#!$@".contains(c).then_some('\\').into_iter().chain([c]);
    text.chars()
        .flat_map(escape)
        .collect::<String>()
        .replace("://", "\\://")
        .replace("www.", "www\\.")
}

pub(super) fn number(speed: f64) -> String {
    format!("{speed:.*}", if speed < 1.0 { 3 } else { 1 })
}
