//! What was said, or recognised, in each utterance.

use std::collections::HashMap;

use lrlm_engine::lattice::is_mark;

use crate::text::tokens;
use crate::{Result, Text, quoted};

/// The words of each utterance, by id.
pub type Transcripts = HashMap<String, Vec<String>>;

/// Reads Kaldi's `id word ...`, or NIST's `word ... (id)` if every line ends that way.
/// Sentence marks and silence are left out.
pub fn read_transcripts(text: &Text) -> Result<Transcripts> {
    let is_trn = text.filled_lines().all(|(_, line)| split_trn(line).is_some());
    let mut transcripts = Transcripts::new();
    for (number, line) in text.filled_lines() {
        let (id, words) = split_trn(line).filter(|_| is_trn).unwrap_or_else(|| {
            line.split_once(|c: char| c.is_ascii_whitespace()).unwrap_or((line, ""))
        });
        let words = tokens(words).filter(|word| !is_mark(word)).map(str::to_owned).collect();
        if transcripts.insert(id.to_owned(), words).is_some() {
            return Err(text.error(number, format!("the id {} occurs twice", quoted(id))));
        }
    }
    if transcripts.is_empty() {
        return Err(text.file_error("there are no transcripts in this file"));
    }
    Ok(transcripts)
}

/// pocketsphinx puts a score after the id, inside the brackets.
fn split_trn(line: &str) -> Option<(&str, &str)> {
    let line = line.strip_suffix(')')?;
    let (words, id) = line
        .rsplit_once(" (")
        .or_else(|| line.rsplit_once("\t("))
        .or_else(|| Some(("", line.strip_prefix('(')?)))?;
    Some((tokens(id).next()?, words))
}
