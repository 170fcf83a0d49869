//! The contract that every kind of model meets, and the choice among them.

use std::hash::Hash;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::phones::Speller;
use super::plain::Plain;
use super::slots::{FilledSlots, Slots};
use super::strict::Strict;
use super::{Distribution, Parser, SessionOptions, State};
use crate::error::QueryError;
use crate::mixture::Open;
use crate::model::{Level, Model, PhoneTrie};
use crate::vocabulary::TokenId;
use crate::work::Work;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub state: State,
    pub probability: f64,
    /// The factor by which the token changes the table's mass.
    pub raw: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Flags {
    pub in_grammar: bool,
    pub pruned: bool,
}

/// A deterministic weighted automaton whose states are made on demand, starting at `State::START`.
pub(crate) trait Automaton: Send + Sync {
    fn step(&mut self, state: State, token: TokenId, work: &mut Work) -> Result<Move, QueryError>;
    /// Leaves plain probabilities in `next`, for the caller to turn into logs.
    fn predict(
        &mut self,
        state: State,
        next: &mut Distribution,
        work: &mut Work,
    ) -> Result<(), QueryError>;
    /// Whether any token can come next.
    fn can_continue(&mut self, state: State, work: &mut Work) -> Result<bool, QueryError>;
    fn flags(&self, state: State) -> Flags;
    fn state_count(&self) -> usize;
    fn bytes(&self) -> usize;
    fn retain(&mut self, live: &mut [State]);
    fn clear(&mut self);
}

type Built = (Box<dyn Automaton>, Option<Arc<FilledSlots>>);

pub(super) fn build(model: &Model, options: &SessionOptions) -> Result<Built, QueryError> {
    let bad_option = |problem: &str| QueryError::BadOption(problem.to_owned());
    if options.beam.is_some_and(|beam| beam.is_nan() || beam <= 0.0) {
        return Err(bad_option("a beam is a number above 0"));
    }
    let beam = options.beam.map_or(0.0, |beam| (-beam).exp());
    let layer = model.layer(options.level).unwrap_or(&model.words);
    let parser = |grammar| Parser::new(grammar, layer.clone(), beam, options.limits.max_bytes);
    let mut automaton: Box<dyn Automaton> =
        match (model.grammar.clone().map(parser), &layer.mixture) {
            (None, _) => Box::new(Plain::new(layer.clone())),
            (Some(parser), None) => Box::new(Strict::new(parser)),
            (Some(parser), Some(_)) => Box::new(Open::new(parser)),
        };
    if options.level == Level::Preterminals {
        let problem = "a word list holds words, so it cannot apply to preterminals";
        return if options.word_lists.is_empty() {
            Ok((automaton, None))
        } else {
            Err(bad_option(problem))
        };
    }
    let mut slots = None;
    if !model.slots.is_empty() || !options.word_lists.is_empty() {
        let filled = slots.insert(Arc::new(FilledSlots::new(model, &options.word_lists)?));
        automaton = Box::new(Slots::new(automaton, filled.clone()));
    }
    if options.level == Level::Words {
        return Ok((automaton, slots));
    }
    let problem = "the model was compiled without pronunciations, so it has no phones";
    let phones = model.phones.clone().ok_or_else(|| bad_option(problem))?;
    let new_words = slots.iter().flat_map(|slots| slots.new_words());
    if let Some(silent) = new_words.clone().find(|word| phones.data.pronunciations(word).is_empty())
    {
        return Err(QueryError::BadWordList(format!(
            "the model has no pronunciation of {silent:?}"
        )));
    }
    let (words, new_count) = (&model.words.vocabulary, new_words.clone().count());
    let trie = match new_count {
        0 => phones.trie.clone(),
        _ => Arc::new(PhoneTrie::new(&phones.data, words.iter().chain(new_words))),
    };
    Ok((Box::new(Speller::new(automaton, phones, trie, words.len() + new_count, beam)), None))
}

/// Has `inner` keep just the states that an outer automaton's threads refer to.
pub(super) fn retain_inner<'a>(
    inner: &mut dyn Automaton,
    live: impl Iterator<Item = &'a mut State>,
) {
    let live: Vec<&mut State> = live.collect();
    let mut kept: Vec<State> = live.iter().map(|state| **state).collect();
    inner.retain(&mut kept);
    live.into_iter().zip(kept).for_each(|(state, kept)| *state = kept);
}

/// Numbers the states of an automaton by what they consist of. The first is the start.
#[derive(Debug)]
pub(crate) struct States<K> {
    keys: Vec<K>,
    ids: FxHashMap<K, State>,
}

impl<K: Copy + Eq + Hash> States<K> {
    pub fn new(start: K) -> Self {
        Self { keys: vec![start], ids: [(start, State::START)].into_iter().collect() }
    }

    #[inline]
    pub fn id(&mut self, key: K) -> State {
        *self.ids.entry(key).or_insert_with(|| {
            self.keys.push(key);
            State(self.keys.len() as u32 - 1)
        })
    }

    #[inline]
    pub fn key(&self, state: State) -> K {
        self.keys[state.0 as usize]
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn bytes(&self) -> usize {
        self.keys.capacity() * size_of::<K>() + self.ids.capacity() * (size_of::<(K, State)>() + 1)
    }

    pub fn clear(&mut self) {
        self.keys.truncate(1);
        self.ids.clear();
        self.ids.insert(self.keys[0], State::START);
    }

    /// Keeps the start and `live`, after `rewrite` has renumbered what their keys refer to.
    pub fn retain(&mut self, live: &mut [State], rewrite: impl FnOnce(&mut [K])) {
        let mut keys: Vec<K> =
            live.iter().chain([&State::START]).map(|&state| self.key(state)).collect();
        rewrite(&mut keys);
        *self = Self::new(keys[live.len()]);
        live.iter_mut().zip(keys).for_each(|(state, key)| *state = self.id(key));
    }
}
