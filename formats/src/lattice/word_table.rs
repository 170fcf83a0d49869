//! Kaldi's `words.txt`: a word and its id on each line.

use rustc_hash::FxHashMap;

use super::builder::whole_number;
use crate::text::tokens;
use crate::{Result, Text, TextOptions, quoted};

#[derive(Clone, Debug, Default)]
pub struct WordTable {
    words: FxHashMap<u32, String>,
    ids: FxHashMap<String, u32>,
}

impl WordTable {
    pub fn read(bytes: &[u8], name: &str) -> Result<Self> {
        Self::from_text(&Text::from_bytes(name, bytes, &TextOptions::default(), &mut Vec::new())?)
    }

    pub fn from_text(text: &Text) -> Result<Self> {
        let mut table = Self::default();
        for (number, line) in text.filled_lines() {
            let mut fields = tokens(line);
            let [Some(word), Some(id), None] = std::array::from_fn(|_| fields.next()) else {
                let cause = format!("expected a word and its id, not {}", quoted(line));
                return Err(text.error(number, cause));
            };
            let id = whole_number(id, "the id").map_err(|cause| text.error(number, cause))?;
            if let Some(other) = table.words.insert(id, word.to_owned()).filter(|old| old != word) {
                let cause =
                    format!("id {id} stands for both {} and {}", quoted(&other), quoted(word));
                return Err(text.error(number, cause));
            }
            table.ids.entry(word.to_owned()).or_insert(id);
        }
        if table.words.is_empty() {
            return Err(text.file_error("the word table is empty"));
        }
        Ok(table)
    }

    pub fn word(&self, id: u32) -> Option<&str> {
        self.words.get(&id).map(String::as_str)
    }

    pub fn id(&self, word: &str) -> Option<u32> {
        self.ids.get(word).copied()
    }
}
