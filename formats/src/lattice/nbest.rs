//! N-best lists, each read as a lattice with one path for each hypothesis.

use std::f64::consts::LN_10;

use lrlm_engine::lattice::{Lattice, Link};
use lrlm_engine::limits::{MAX_NBEST_JSON_BYTES, MAX_SENTENCE_TOKENS};
use serde_json::Value;

use super::builder::{Builder, log_score, whole_number};
use crate::text::{nfc, tokens};
use crate::{Result, Text, quoted};

/// Lines of `id acoustic lm word...`, in natural logs.
pub(super) fn read_table(text: &Text) -> Result<Lattice> {
    read_lines(text, String::new(), |list, [id, acoustic, lm], words| {
        id.clone_into(&mut list.0.parts.id);
        list.add(log_score(acoustic, "the acoustic score")?, log_score(lm, "the LM score")?, words);
        Ok(())
    })
}

/// SRILM's lines of `acoustic lm count word...`, in logs to base 10.
pub(super) fn read_srilm(text: &Text, id: String) -> Result<Lattice> {
    read_lines(text, id, |list, [acoustic, lm, count], words| {
        // SRILM's tools differ on whether sentence marks count.
        let count = whole_number(count, "the number of words")? as usize;
        let unmarked = words.iter().filter(|word| !["<s>", "</s>"].contains(word)).count();
        if !(unmarked..=words.len()).contains(&count) {
            return Err(format!("this line promises {count} words, but has {unmarked}"));
        }
        let acoustic = log_score(acoustic, "the acoustic score")? * LN_10;
        list.add(acoustic, log_score(lm, "the LM score")? * LN_10, words);
        Ok(())
    })
}

/// One line of what [`super::write_json`] writes.
pub(super) fn read_json(text: &Text) -> Result<Lattice> {
    let (number, line) = data_lines(text).next().unwrap_or((1, ""));
    text.check_limit(number, line.len(), MAX_NBEST_JSON_BYTES, "bytes in an N-best list")?;
    let error = |cause: &str| text.error(number, cause);
    let value: Value = serde_json::from_str(line).map_err(|cause| {
        error(&format!("this line is not JSON, from column {}", cause.column()))
            .with_help("write each utterance as one object on one line")
    })?;
    let id = value["id"].as_str().ok_or_else(|| error("expected a string as \"id\""))?;
    let entries = value["nbest"].as_array().ok_or_else(|| error("expected a list as \"nbest\""))?;
    let mut list = List::new(nfc(id).into_owned());
    for entry in entries {
        let lm = if entry["log_prob"].is_null() { Some(0.0) } else { entry["log_prob"].as_f64() };
        let (Some(words), Some(acoustic), Some(lm)) =
            (entry["text"].as_str(), entry["acoustic"].as_f64(), lm)
        else {
            return Err(error(
                "each hypothesis needs a string as \"text\", a number as \"acoustic\", \
                 and a number or nothing as \"log_prob\"",
            ));
        };
        check_length(text, number, words)?;
        list.add(acoustic, lm, &tokens(&nfc(words)).collect::<Vec<_>>());
        list.0.check_size(text, number)?;
    }
    list.0.finish(text)
}

fn data_lines(text: &Text) -> impl Iterator<Item = (usize, &str)> {
    text.filled_lines().filter(|(_, line)| !line.starts_with('#'))
}

fn check_length(text: &Text, number: usize, words: &str) -> Result<()> {
    text.check_limit(number, tokens(words).count(), MAX_SENTENCE_TOKENS, "tokens in a sentence")
}

fn read_lines(
    text: &Text,
    id: String,
    read: impl Fn(&mut List, [&str; 3], &[&str]) -> Result<(), String>,
) -> Result<Lattice> {
    let mut list = List::new(id);
    for (number, line) in data_lines(text) {
        check_length(text, number, line)?;
        let read = match tokens(line).collect::<Vec<_>>().split_first_chunk() {
            Some((&columns, words)) => read(&mut list, columns, words),
            None => Err(format!("expected three columns and then words, not {}", quoted(line))),
        };
        read.map_err(|cause| text.error(number, cause))?;
        list.0.check_size(text, number)?;
    }
    list.0.finish(text)
}

struct List(Builder);

impl List {
    fn new(id: String) -> Self {
        let mut builder = Builder::default();
        builder.parts.id = id;
        builder.parts.start = builder.extra_node();
        builder.parts.end = builder.extra_node();
        Self(builder)
    }

    fn add(&mut self, acoustic: f64, lm: f64, words: &[&str]) {
        let builder = &mut self.0;
        let mut link = Link { from: builder.parts.start, acoustic, lm, ..Link::default() };
        for word in words {
            let (to, label) = (builder.extra_node(), Some(builder.label(word)));
            builder.parts.links.push(Link { to, label, ..link });
            link = Link { from: to, ..Link::default() };
        }
        builder.parts.links.push(Link { to: builder.parts.end, ..link });
    }
}
