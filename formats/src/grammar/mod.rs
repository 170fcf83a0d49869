//! Grammars in any of the notations that lrlm takes, recognised by content.

mod cfg;
mod cursor;

use std::path::PathBuf;

use cursor::Cursor;
use lrlm_engine::source::{Grammar, Pronunciation};

use crate::text::nfc;
use crate::{Error, Result, Text, TextOptions, Warning, quoted};

#[derive(Clone, Debug, Default)]
pub struct GrammarOptions {
    /// The rule that sentences start from, in place of the grammar's own choice.
    pub start: Option<String>,
    /// Folders to search for imported grammars, after that of the importing file.
    pub import_paths: Vec<PathBuf>,
    /// How to decode the files that the grammar refers to.
    pub text: TextOptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Nltk,
}

#[derive(Clone, Debug, PartialEq)]
pub struct GrammarFile {
    pub format: Format,
    pub grammar: Grammar,
    /// Those of a Julius `.voca` file; other notations have none.
    pub pronunciations: Vec<Pronunciation>,
}

/// Reads a grammar and the local files that it refers to. Text with no path refers to files
/// through `import_paths` only.
pub fn read(
    text: &Text,
    options: &GrammarOptions,
    warnings: &mut Vec<Warning>,
) -> Result<GrammarFile> {
    let start = options.start.as_deref().map(nfc);
    let grammar = cfg::read(text, start.as_deref(), warnings)?;
    Ok(GrammarFile { format: Format::Nltk, grammar, pronunciations: Vec::new() })
}

fn unknown_start<'a>(
    text: &Text,
    line: Option<usize>,
    name: &str,
    choices: impl Iterator<Item = &'a str>,
) -> Error {
    let cause = format!("there is no rule {} to start from", quoted(name));
    Error::new(text.name(), line, cause).with_help(format!("the choices are {}", listed(choices)))
}

fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown: Vec<_> = names.by_ref().take(40).map(quoted).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
