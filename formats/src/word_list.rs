//! The phrases for a slot: `phrase [TAB weight]`.

use lrlm_engine::limits::MAX_SENTENCE_TOKENS;
use lrlm_engine::source::{SENTENCE_END, SENTENCE_START, UNKNOWN_WORD, WordList};

use crate::sheet::{self, Weights};
use crate::{Result, Text, Warning, quoted};

/// Only a tab starts a weight, since a phrase may hold commas and end in a number. Any white
/// space separates words: address books have U+00A0 and U+3000 between names.
pub fn read(text: &Text, slot: &str, warnings: &mut Vec<Warning>) -> Result<WordList> {
    let mut rows =
        sheet::rows(text.lines().filter(|(_, line)| !sheet::is_comment(line)), Some('\t'));
    if rows
        .first()
        .is_some_and(|row| row.cells.get(1).is_some_and(|cell| cell.eq_ignore_ascii_case("weight")))
    {
        rows.remove(0);
    }
    let weights = Weights::new(text, rows.iter().filter_map(|row| row.cells.get(1)));
    let entries = rows.iter().map(|row| {
        let (phrase, weight) = match row.filled() {
            [phrase] if ends_in_weight(phrase) => {
                let error =
                    text.error(row.line, format!("{} seems to end in a weight", quoted(phrase)));
                return Err(error.with_help("put a tab between a phrase and its weight"));
            }
            [phrase] => (phrase, 1.0),
            [phrase, weight] if !phrase.is_empty() => (phrase, weights.read(row.line, weight)?),
            _ => {
                return Err(
                    text.error(row.line, "expected a phrase and perhaps, after a tab, a weight")
                );
            }
        };
        text.check_limit(
            row.line,
            phrase.split_whitespace().count(),
            MAX_SENTENCE_TOKENS,
            "words in a phrase",
        )?;
        let is_mark = |word: &&str| [SENTENCE_START, SENTENCE_END, UNKNOWN_WORD].contains(word);
        if let Some(mark) = phrase.split_whitespace().find(is_mark) {
            return Err(text.error(row.line, format!("a phrase cannot hold {}", quoted(mark))));
        }
        Ok((phrase.split_whitespace().map(str::to_owned).collect(), weight))
    });
    let entries = entries.collect::<Result<_>>()?;
    if let Some(last) =
        rows.last().filter(|row| row.filled().len() == 2 && sheet::is_total(&row.cells[0]))
    {
        return Err(text
            .error(last.line, "this seems to be a spreadsheet's total")
            .with_help("delete it, or move it up if it is a phrase"));
    }
    let (weighted, plain): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.filled().len() == 2);
    if let Some(row) = plain.first().filter(|_| weighted.len() >= plain.len()) {
        let cause = format!(
            "{} has no weight, unlike other lines, and is a phrase of weight 1",
            quoted(&row.cells[0])
        );
        warnings.push(text.error(row.line, cause));
    }
    Ok(WordList { slot: slot.to_owned(), entries })
}

/// Whether the line looks like a row of a CSV file.
fn ends_in_weight(phrase: &str) -> bool {
    phrase.split_once([',', ';']).is_some_and(|(before, after)| {
        !before.ends_with(|c: char| c.is_ascii_digit()) && sheet::number(after).is_some()
    })
}
