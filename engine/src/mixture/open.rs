use crate::error::QueryError;
use crate::ngram::{ContextId, Ngram};
use crate::session::{Automaton, ConfigId, Distribution, Flags, Move, Parser, State, States};
use crate::vocabulary::TokenId;
use crate::work::Work;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Key {
    config: ConfigId,
    context: Option<ContextId>,
    flags: Flags,
}

pub(crate) struct Open {
    parser: Parser,
    states: States<Key>,
}

impl Open {
    pub fn new(parser: Parser) -> Self {
        let context = parser.layer.ngram.as_ref().map(Ngram::start);
        let flags = Flags { in_grammar: true, pruned: false };
        Self { parser, states: States::new(Key { config: ConfigId::START, context, flags }) }
    }
}

impl Automaton for Open {
    fn step(&mut self, state: State, token: TokenId, work: &mut Work) -> Result<Move, QueryError> {
        let (key, layer) = (self.states.key(state), self.parser.layer.clone());
        let mut next = Key {
            config: ConfigId::DEAD,
            context: None,
            flags: Flags { in_grammar: false, ..key.flags },
        };
        let (Some(context), Some(ngram)) = (key.context, &layer.ngram) else {
            return Ok(Move { state: self.states.id(next), probability: 0.0, raw: 0.0 });
        };
        self.parser.prepare(key.config, work)?;
        let (of_ngram, after) = ngram.step(context, token);
        let allowed = self.parser.allowed_probability(key.config, context);
        let share = if allowed > 0.0 { 0.4 } else { 0.0 };
        let mut probability = (1.0 - share) * of_ngram / ngram.total(context);
        next.flags.in_grammar = self.parser.allows(key.config, token);
        next.context = (token != TokenId::END).then_some(after);
        if next.flags.in_grammar {
            probability += share * of_ngram / allowed;
            if token != TokenId::END {
                next.config = self.parser.advance(key.config, token, work)?.0;
            }
        }
        Ok(Move {
            state: self.states.id(next),
            probability,
            raw: self.parser.mass(key.config, token),
        })
    }

    fn predict(
        &mut self,
        state: State,
        next: &mut Distribution,
        work: &mut Work,
    ) -> Result<(), QueryError> {
        next.clear();
        for token in 0..self.parser.layer.vocabulary.len() {
            next.log_probs.push(self.step(state, TokenId::at(token), work)?.probability);
        }
        next.index_dense();
        Ok(())
    }

    fn can_continue(&mut self, state: State, _: &mut Work) -> Result<bool, QueryError> {
        Ok(self.states.key(state).context.is_some())
    }

    fn flags(&self, state: State) -> Flags {
        self.states.key(state).flags
    }

    fn state_count(&self) -> usize {
        self.states.len()
    }

    fn bytes(&self) -> usize {
        self.parser.bytes() + self.states.bytes()
    }

    fn retain(&mut self, live: &mut [State]) {
        self.states
            .retain(live, |keys| self.parser.retain(keys.iter_mut().map(|key| &mut key.config)));
    }

    fn clear(&mut self) {
        self.parser.clear();
        self.states.clear();
    }
}
