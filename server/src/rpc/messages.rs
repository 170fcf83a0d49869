//! Between the messages that several calls share and the engine's types.

use lrlm_engine::{Distribution, Level, Model, TokenId, limits::LimitExceeded, source::WordList};
use lrlm_proto::v1;

use crate::{Limits, error::Failure, sessions::Query};

pub(super) const LEVELS: [(v1::Level, Level); 3] = [
    (v1::Level::Words, Level::Words),
    (v1::Level::Preterminals, Level::Preterminals),
    (v1::Level::Phones, Level::Phones),
];

pub(super) fn level(number: i32) -> Result<Level, Failure> {
    let known = LEVELS.into_iter().find(|&(level, _)| i32::from(level) == number);
    known.map(|(_, level)| level).ok_or_else(|| Failure::Invalid(format!("{number} is no level")))
}

pub(super) fn query(options: Option<v1::QueryOptions>) -> Result<Query, Failure> {
    let options = options.unwrap_or_default();
    let entry = |phrase: v1::Phrase| (phrase.words, phrase.weight.unwrap_or(1.0));
    let word_lists = (options.word_lists.into_iter())
        .map(|list| WordList {
            slot: list.slot,
            entries: list.phrases.into_iter().map(entry).collect(),
        })
        .collect();
    Ok(Query { level: level(options.level)?, beam: options.beam, word_lists })
}

pub(super) fn vocabulary(model: &Model, level: Level) -> Result<Vec<String>, Failure> {
    let vocabulary = model.vocabulary(level).ok_or_else(|| {
        Failure::invalid("the model lacks that level; ListModels lists the ones that it has")
    })?;
    Ok(vocabulary.iter().map(str::to_owned).collect())
}

pub(super) fn late_start() -> Failure {
    Failure::invalid("only the first request of a stream may set `start`")
}

/// Which tokens of a distribution a caller wants.
#[derive(Clone, Copy)]
pub(super) struct Keep {
    top_k: Option<usize>,
    min_log_prob: f64,
}

impl Keep {
    pub(super) fn new(top_k: u32, min_log_prob: Option<f64>) -> Result<Self, Failure> {
        let min_log_prob = min_log_prob.unwrap_or(f64::NEG_INFINITY);
        if min_log_prob.is_nan() || min_log_prob > 0.0 {
            return Err(Failure::invalid("min_log_prob is a natural log, so it must be 0 or less"));
        }
        Ok(Self { top_k: (top_k > 0).then_some(top_k as usize), min_log_prob })
    }

    /// The wanted tokens, likeliest first. Ties go to the lower id, so that replicas agree.
    pub(super) fn ranked(self, distribution: &Distribution) -> Vec<(TokenId, f64)> {
        let likelier =
            |a: &(TokenId, f64), b: &(TokenId, f64)| b.1.total_cmp(&a.1).then(a.0.0.cmp(&b.0.0));
        let top_k = self.top_k.unwrap_or(usize::MAX);
        let (mut kept, mut floor) = (Vec::new(), self.min_log_prob);
        // Each cut raises the floor, so with a small k most tokens cost one comparison.
        for (index, &log_prob) in distribution.log_probs.iter().enumerate() {
            if log_prob >= floor {
                kept.push((distribution.tokens[index], log_prob));
                if kept.len() / 2 > top_k {
                    floor = kept.select_nth_unstable_by(top_k - 1, likelier).1.1;
                    kept.truncate(top_k);
                }
            }
        }
        kept.sort_unstable_by(likelier);
        kept.truncate(top_k);
        kept
    }

    /// The wanted tokens, sorted only if a top k was asked for.
    pub(super) fn ids(self, distribution: &Distribution) -> v1::NextTokens {
        let (tokens, log_probs) = if self.top_k.is_some() {
            self.ranked(distribution)
                .into_iter()
                .map(|(token, log_prob)| (token.0, log_prob))
                .unzip()
        } else if self.min_log_prob.is_finite() {
            let pairs = std::iter::zip(&distribution.tokens, &distribution.log_probs);
            pairs
                .map(|(token, &log_prob)| (token.0, log_prob))
                .filter(|pair| pair.1 >= self.min_log_prob)
                .unzip()
        } else {
            (
                distribution.tokens.iter().map(|token| token.0).collect(),
                distribution.log_probs.clone(),
            )
        };
        v1::NextTokens { tokens, log_probs }
    }
}

/// Stops a response at the limit while it is built, since a small request can ask for a huge one.
pub(super) struct ResponseSize {
    bytes: usize,
    limit: usize,
}

impl ResponseSize {
    pub(super) fn new(limits: &Limits) -> Self {
        Self { bytes: 0, limit: limits.message_bytes }
    }

    pub(super) fn add(&mut self, bytes: usize) -> Result<(), LimitExceeded> {
        self.bytes += bytes;
        LimitExceeded::check(self.bytes, self.limit, "bytes in a response")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_top_k_are_the_start_of_the_whole_ranking() {
        let distribution = Distribution {
            tokens: (0..100).rev().map(TokenId).collect(),
            log_probs: (0..100).map(|index| -f64::from(index * 37 % 11)).collect(),
        };
        let ranked = |top_k| Keep::new(top_k, Some(-8.0)).unwrap().ranked(&distribution);
        let all = ranked(0);
        assert_eq!((all.len(), all[0]), (82, (TokenId(0), 0.0)));
        for top_k in 1..=100 {
            assert_eq!(ranked(top_k), all[..all.len().min(top_k as usize)]);
        }
    }
}
