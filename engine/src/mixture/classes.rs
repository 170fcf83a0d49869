//! A class n-gram whose classes are the grammar's word lists, so that what is seen of one word of a
//! list counts for them all.

use std::collections::BTreeMap;

use bincode::{Decode, Encode};

use crate::estimate::kneser_ney;
use crate::grammar::{Cfg, Column, Sym};
use crate::limits::MAX_NGRAM_ORDER;
use crate::lists::Lists;
use crate::model::{Layer, Level, Lexicon};
use crate::ngram::{ContextId, Ngram, NgramData, UNKNOWN_FLOOR};
use crate::session::Allowed;
use crate::source::Sentence;
use crate::vector::Dense;
use crate::vocabulary::{TokenId, Vocabulary};

/// The part of a class n-gram that a model file holds.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct ClassesData {
    /// Each token's class, and P(token | class). A class is a token of `ngram`.
    members: Vec<(TokenId, f64)>,
    ngram: NgramData,
}

#[derive(Debug)]
pub(crate) struct Classes {
    members: Vec<(TokenId, f64)>,
    pub ngram: Ngram,
    /// For each class, the columns of its unambiguous tokens, with their share of the class.
    columns: Lists<(Column, f64)>,
    /// Likewise, its ambiguous tokens.
    ambiguous: Lists<(TokenId, f64)>,
    /// For each column, the unigram probability of its unambiguous tokens.
    column_unigrams: Dense,
}

/// Numbers the classes. A token in several lists goes with the longest, and one in none is a class
/// by itself.
pub(crate) fn word_classes(cfg: &Cfg, level: Level, vocabulary: &Vocabulary) -> Vec<TokenId> {
    let members = cfg.column_members();
    let mut lists: Vec<Vec<&str>> = vec![Vec::new(); cfg.nonterminals.len()];
    for rule in &cfg.rules {
        if let [Sym::Column(column)] = rule.rhs[..] {
            let preterminals =
                members[column.index()].iter().map(|id| &cfg.preterminals[id.index()]);
            lists[rule.lhs.index()]
                .extend(preterminals.filter(|p| p.is_quoted).map(|p| p.name.as_str()));
        }
    }
    let tags = cfg.preterminals.iter().filter(|p| !p.is_quoted && level == Level::Words);
    lists.extend(tags.map(|tag| tag.words.iter().map(|word| word.0.as_str()).collect()));
    lists.sort_by_key(Vec::len);
    let mut list_of = vec![None; vocabulary.len()];
    for (at, list) in lists.iter().enumerate() {
        let tokens = list.iter().filter_map(|word| vocabulary.id(word));
        tokens
            .filter(|&token| token > TokenId::UNKNOWN)
            .for_each(|token| list_of[token.index()] = Some(at));
    }
    let mut classes = BTreeMap::new();
    let class_of = |(token, list): (usize, Option<usize>)| {
        let fresh = TokenId::at(classes.len());
        *classes.entry(list.ok_or(token)).or_insert(fresh)
    };
    list_of.into_iter().enumerate().map(class_of).collect()
}

impl Classes {
    pub fn train(
        class_of: &[TokenId],
        sentences: &[Sentence],
        order: usize,
        layer: &Layer,
        column_count: usize,
    ) -> Self {
        let vocabulary = &layer.vocabulary;
        let token_of = |word: &String| vocabulary.id(word).unwrap_or(TokenId::UNKNOWN);
        // Each class goes by the name of its first token.
        let mut names: Vec<String> = Vec::new();
        for (text, class) in vocabulary.iter().zip(class_of) {
            names.extend((class.index() == names.len()).then(|| text.to_owned()));
        }
        let name_of = |word: &String| names[class_of[token_of(word).index()].index()].clone();
        let classed: Vec<Sentence> =
            sentences.iter().map(|sentence| sentence.iter().map(name_of).collect()).collect();
        let table = kneser_ney(&classed, &names[2..], order);
        let class_named = |name: &str| vocabulary.id(name).map(|token| class_of[token.index()]);
        let ngram =
            Ngram::from_table(&table, MAX_NGRAM_ORDER, names.len(), class_named, |_| UNKNOWN_FLOOR);

        let mut counts = vec![0.0; vocabulary.len()];
        sentences.iter().flatten().for_each(|word| counts[token_of(word).index()] += 1.0);
        // Witten-Bell: each distinct word seen keeps one count for the class to share evenly.
        let mut totals = vec![(0.0, 0.0f64, 0.0); names.len()];
        for (class, &count) in class_of.iter().zip(&counts) {
            let (seen, distinct, size) = &mut totals[class.index()];
            (*seen, *distinct, *size) =
                (*seen + count, *distinct + f64::min(count, 1.0), *size + 1.0);
        }
        let member = |(&class, count): (&TokenId, f64)| {
            let (seen, distinct, size) = totals[class.index()];
            (class, (count + distinct.max(1.0) / size) / (seen + distinct.max(1.0)))
        };
        Self::new(
            class_of.iter().zip(counts).map(member).collect(),
            ngram,
            &layer.lexicon,
            column_count,
        )
    }

    /// Checks a class n-gram that was read from a file.
    pub fn from_data(data: ClassesData, layer: &Layer, column_count: usize) -> Option<Self> {
        let class_count = data.members.iter().map(|member| member.0.index() + 1).max()?;
        let valid = data.members.len() == layer.vocabulary.len()
            && data.members.iter().all(|m| (0.0..=1.0).contains(&m.1));
        let ngram = Ngram::from_data(data.ngram, class_count).filter(|_| valid)?;
        Some(Self::new(data.members, ngram, &layer.lexicon, column_count))
    }

    pub fn to_data(&self) -> ClassesData {
        ClassesData { members: self.members.clone(), ngram: self.ngram.data.clone() }
    }

    fn new(
        members: Vec<(TokenId, f64)>,
        ngram: Ngram,
        lexicon: &Lexicon,
        column_count: usize,
    ) -> Self {
        let mut shares: BTreeMap<(usize, Column), f64> = BTreeMap::new();
        let mut ambiguous = Vec::new();
        let mut column_unigrams = Dense::zeros(column_count);
        for (token, &(class, share)) in (0..).map(TokenId).zip(&members) {
            match lexicon.readings(token) {
                [] => {}
                [reading] => {
                    *shares.entry((class.index(), reading.column)).or_default() += share;
                    column_unigrams[reading.column] += share * ngram.unigrams()[class.index()];
                }
                _ => ambiguous.push((class.index(), (token, share))),
            }
        }
        let count = ngram.unigrams().len();
        let columns = shares.into_iter().map(|((class, column), share)| (class, (column, share)));
        let (columns, ambiguous) =
            (Lists::grouped(count, columns.collect()), Lists::grouped(count, ambiguous));
        Self { members, ngram, columns, ambiguous, column_unigrams }
    }

    /// P(token | context), and the context after it.
    #[inline]
    pub(super) fn step(&self, context: ContextId, token: TokenId) -> (f64, ContextId) {
        let (class, share) = self.members[token.index()];
        let (probability, next) = self.ngram.step(context, class);
        (share * probability, next)
    }

    /// Writes P(token | context) for every token.
    pub(super) fn fill(
        &self,
        context: ContextId,
        by_class: &mut Vec<f64>,
        by_token: &mut Vec<f64>,
    ) {
        self.ngram.fill(context, 1.0, by_class);
        by_token.clear();
        by_token.extend(self.members.iter().map(|&(class, share)| share * by_class[class.index()]));
    }

    /// The probability of all the tokens that the stack allows.
    pub(super) fn allowed_probability(&self, context: ContextId, allowed: &Allowed) -> f64 {
        let of_ambiguous = |tokens: &[(TokenId, f64)]| {
            tokens.iter().map(|&(token, share)| share * allowed.token(token)).sum::<f64>()
        };
        let share_of = |class: TokenId| {
            let columns = self.columns.get(class.index()).iter();
            let certain: f64 = columns.map(|&(column, share)| share * allowed.column(column)).sum();
            if allowed.ambiguous().is_empty() {
                certain
            } else {
                certain + of_ambiguous(self.ambiguous.get(class.index()))
            }
        };
        let unigram =
            |&token: &TokenId| self.step(ContextId::EMPTY, token).0 * allowed.token(token);
        let of_unigrams = allowed.sum(&self.column_unigrams)
            + allowed.ambiguous().iter().map(unigram).sum::<f64>();
        self.ngram.expectation(context, of_unigrams, share_of)
    }
}
