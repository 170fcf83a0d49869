//! Lexicons: `word TAB preterminal [TAB weight]`.

use lrlm_engine::source::LexiconEntry;

use crate::sheet::{self, Weights};
use crate::{Result, Text, quoted};

const SHAPE: &str = "expected a word, a preterminal and perhaps a weight, separated by tabs";

pub fn read(text: &Text) -> Result<Vec<LexiconEntry>> {
    let lines = text.lines().filter(|(_, line)| !sheet::is_comment(line));
    let rows = sheet::rows(lines, sheet::delimiter(text));
    let is_header = |row: &sheet::Row| match row.filled() {
        [word, kind, ..] => {
            word.eq_ignore_ascii_case("word")
                && ["preterminal", "category", "tag"].contains(&kind.to_lowercase().as_str())
        }
        _ => false,
    };
    let header = rows
        .iter()
        .take(3)
        .position(is_header)
        .filter(|&at| rows[..at].iter().all(|title| title.filled().len() == 1));
    let rows = &rows[header.map_or(0, |at| at + 1)..];
    if rows.is_empty() {
        return Err(text.file_error("there is no entry in this lexicon"));
    }

    let weights = Weights::new(text, rows.iter().filter_map(|row| row.cells.get(2)));
    let entries = rows.iter().map(|row| {
        let (word, preterminal, weight) = match row.filled() {
            [word, preterminal] => (word, preterminal, 1.0),
            [word, preterminal, weight] => (word, preterminal, weights.read(row.line, weight)?),
            _ => return Err(text.error(row.line, SHAPE)),
        };
        if word.is_empty() || preterminal.is_empty() {
            return Err(text.error(row.line, SHAPE));
        }
        if let Some(phrase) =
            [word, preterminal].into_iter().find(|cell| cell.contains([' ', '\t']))
        {
            let error = text.error(row.line, format!("{} is more than one word", quoted(phrase)));
            return Err(error.with_help(
                "write a phrase as a rule of the grammar, and separate columns with tabs",
            ));
        }
        Ok(LexiconEntry { word: word.clone(), preterminal: preterminal.clone(), weight })
    });
    entries.collect()
}
