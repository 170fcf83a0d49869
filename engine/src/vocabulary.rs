//! Tokens and their ids.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::index::index_type;
use crate::source::{SENTENCE_END, UNKNOWN_WORD};

index_type!(
    /// A word, preterminal or phone, numbered within one model.
    TokenId
);

impl TokenId {
    /// `</s>`
    pub const END: Self = Self(0);
    /// `<unk>`
    pub const UNKNOWN: Self = Self(1);
}

/// The tokens of one level of a model.
#[derive(Clone, Debug)]
pub struct Vocabulary {
    texts: Vec<Box<str>>,
    ids: FxHashMap<Box<str>, TokenId>,
    fold_case: bool,
}

impl Vocabulary {
    pub(crate) fn new(fold_case: bool) -> Self {
        let mut vocabulary = Self { texts: Vec::new(), ids: FxHashMap::default(), fold_case };
        vocabulary.insert(SENTENCE_END);
        vocabulary.insert(UNKNOWN_WORD);
        vocabulary
    }

    /// `None` unless the tokens are distinct and start with `</s>` and `<unk>`.
    pub(crate) fn of_tokens(tokens: &[String], fold_case: bool) -> Option<Self> {
        let mut vocabulary = Self::new(fold_case);
        let in_order =
            tokens.iter().enumerate().all(|(at, token)| vocabulary.insert(token).index() == at);
        (in_order && vocabulary.len() == tokens.len()).then_some(vocabulary)
    }

    /// Takes `text` as it is, already normalised.
    pub(crate) fn insert(&mut self, text: &str) -> TokenId {
        self.ids.get(text).copied().unwrap_or_else(|| {
            let id = TokenId::at(self.texts.len());
            self.texts.push(text.into());
            self.ids.insert(text.into(), id);
            id
        })
    }

    /// Counts `</s>` and `<unk>`, so it is never empty.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.texts.len()
    }

    pub fn text(&self, token: TokenId) -> Option<&str> {
        self.texts.get(token.index()).map(|text| &**text)
    }

    /// Finds a token in any Unicode normal form, and in any case if the model folds case.
    pub fn id(&self, text: &str) -> Option<TokenId> {
        self.ids.get(text).or_else(|| self.ids.get(&*self.normalise(text))).copied()
    }

    /// The tokens in the order of their ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.texts.iter().map(|text| &**text)
    }

    pub(crate) fn folds_case(&self) -> bool {
        self.fold_case
    }

    pub(crate) fn normalise<'a>(&self, text: &'a str) -> Cow<'a, str> {
        normalise(text, self.fold_case)
    }
}

pub(crate) fn normalise(text: &str, fold_case: bool) -> Cow<'_, str> {
    if fold_case {
        text.to_lowercase().nfc().collect::<String>().into()
    } else if is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}
