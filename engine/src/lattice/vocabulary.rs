//! Which of a lattice's labels are words, and what the model calls them.

use rustc_hash::FxHashMap;

use super::{Lattice, Link, is_mark, spoken_word};
use crate::{Session, TokenId};

/// The word that a label stands for in a best path, unless it is a mark, silence or a filler.
pub fn word_of_label<'a>(label: &'a str, session: &Session, fillers: &[String]) -> Option<&'a str> {
    let is_known = session.token(label) != TokenId::UNKNOWN && !is_mark(label);
    let word = if is_known { label } else { spoken_word(label)? };
    (!fillers.iter().any(|filler| filler == word)).then_some(word)
}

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
        let mut texts = Vec::new();
        let mut indices = FxHashMap::default();
        let classify = |label: &'a String| {
            let text = word_of_label(label, session, fillers)?;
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
