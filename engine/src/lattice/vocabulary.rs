//! Which of a lattice's labels are words, and what the model calls them.

use rustc_hash::FxHashMap;

use super::{Lattice, Link, is_mark, spoken_word};
use crate::{Session, TokenId};

/// A word of the lattice. Pronunciation variants of a word are the same `Spelling`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Spelling {
    pub index: u32,
    pub token: TokenId,
}

pub(super) struct LatticeVocabulary<'a> {
    by_label: Vec<Option<Spelling>>,
    texts: Vec<&'a str>,
}

impl<'a> LatticeVocabulary<'a> {
    pub fn new(lattice: &'a Lattice, session: &Session, fillers: &[String]) -> Self {
        let is_known = |text: &str| session.token(text) != TokenId::UNKNOWN;
        let mut texts = Vec::new();
        let mut indices = FxHashMap::default();
        let classify = |label: &'a String| {
            let text = if is_known(label) && !is_mark(label) { label } else { spoken_word(label)? };
            if fillers.iter().any(|filler| filler == text) {
                return None;
            }
            let index = *indices.entry(text).or_insert_with(|| {
                texts.push(text);
                texts.len() as u32 - 1
            });
            Some(Spelling { index, token: session.token(text) })
        };
        let by_label = lattice.parts().labels.iter().map(classify).collect();
        Self { by_label, texts }
    }

    /// The word on a link of this lattice, or of one that shares its labels.
    pub fn word(&self, link: &Link) -> Option<Spelling> {
        self.by_label[link.label?.0 as usize]
    }

    pub fn text(&self, word: Spelling) -> &'a str {
        self.texts[word.index as usize]
    }

    /// Each link's score, with the given factors on its own two scores and a penalty on words.
    pub fn weights(&self, lattice: &Lattice, acoustic: f64, lm: f64, penalty: f64) -> Vec<f64> {
        let weight = |link: &Link| {
            acoustic * link.acoustic + lm * link.lm + self.word(link).map_or(0.0, |_| penalty)
        };
        lattice.links().iter().map(weight).collect()
    }
}
