//! What `compile` tells the user about the model.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{CompileError, MAX_PARSER_BYTES};
use crate::model::Model;
use crate::session::{ConfigId, Parser};
use crate::source::{SENTENCE_END, Sentence};
use crate::vocabulary::TokenId;
use crate::weights::{WeightedTable, Weighting};
use crate::work::Work;

const BREAKING_WORDS_SHOWN: usize = 10;

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub warnings: Vec<String>,
    /// Further facts about training, as sentences.
    pub notes: Vec<String>,
    /// Pairs of a word of the training text and a word of the grammar that differ in case or
    /// accents alone.
    pub near_misses: Vec<(String, String)>,
    /// On the corpus or, without one, on the dev text.
    pub coverage: Option<Coverage>,
    pub held_out: Option<HeldOut>,
}

#[derive(Clone, Debug, Default)]
pub struct Coverage {
    pub sentences: usize,
    pub accepted: usize,
    /// The words at which the most parses die, with their counts. `</s>` stands for a sentence that
    /// stops short.
    pub breaking_words: Vec<(String, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeldOutSource {
    Dev,
    /// A part of the corpus, scored by a model of the rest.
    Corpus,
}

/// An open model beside its own n-gram, on the text that tuned the mixture.
#[derive(Clone, Debug)]
pub struct HeldOut {
    pub source: HeldOutSource,
    pub sentences: usize,
    pub perplexity: f64,
    pub ngram_perplexity: f64,
}

impl Coverage {
    /// `sentences` have their slots' phrases replaced by placeholders.
    pub(super) fn measure(
        model: &Model,
        sentences: &[Sentence],
    ) -> Result<Option<Self>, CompileError> {
        let Some(weights) = model.grammar.clone().filter(|_| !sentences.is_empty()) else {
            return Ok(None);
        };
        let support =
            WeightedTable::new(weights.table.clone(), Weighting::Ngram, None, Default::default());
        let mut parser = Parser::new(Arc::new(support), model.words.clone(), 0.0, MAX_PARSER_BYTES);
        let mut work = Work::new(u64::MAX >> 1, None);
        let mut breaks: BTreeMap<&str, usize> = BTreeMap::new();
        for sentence in sentences {
            if parser.bytes() > MAX_PARSER_BYTES / 4 {
                parser.retain(std::iter::empty());
            }
            let mut config = ConfigId::START;
            for word in sentence.iter().map(String::as_str).chain([SENTENCE_END]) {
                let token = model.words.vocabulary.id(word).unwrap_or(TokenId::UNKNOWN);
                parser.prepare(config, &mut work)?;
                if !parser.allows(config, token) {
                    *breaks.entry(word).or_default() += 1;
                    break;
                }
                config = parser.advance(config, token, &mut work)?.0;
            }
        }
        let accepted = sentences.len() - breaks.values().sum::<usize>();
        let mut breaking_words: Vec<_> =
            breaks.into_iter().map(|(word, count)| (word.to_owned(), count)).collect();
        breaking_words.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        breaking_words.truncate(BREAKING_WORDS_SHOWN);
        Ok(Some(Self { sentences: sentences.len(), accepted, breaking_words }))
    }
}
