//! A decoder's live states, with the prefixes from which another replica can rebuild them.

use std::{
    fmt,
    hash::{Hash, Hasher},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use lrlm_proto::START_STATE;
use rustc_hash::FxHashMap;

use crate::{Error, Token};

/// Up to this many states are checked for release on every frame. More are checked once they double.
const ALWAYS_SWEPT: usize = 1024;

/// A prefix, as the model sees it. Clones are cheap, and dropping the last releases the state on
/// the server. Equal states have the same future, so their hypotheses can be merged.
#[derive(Clone)]
pub struct State(Arc<Held>);

struct Held {
    owner: u64,
    /// Unlike the handle, this outlives a stream. The start's is 0.
    id: u64,
    prefix: Option<Arc<Prefix>>,
}

struct Prefix {
    before: Option<Arc<Prefix>>,
    token: Token,
}

impl Drop for Prefix {
    // The derived drop would recurse once per token.
    fn drop(&mut self) {
        let mut before = self.before.take();
        while let Some(mut prefix) = before.and_then(Arc::into_inner) {
            before = prefix.before.take();
        }
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for State {}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Arc::as_ptr(&self.0).hash(hasher);
    }
}

impl fmt::Debug for State {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "State({})", self.0.id)
    }
}

/// The extensions that rebuild every live state. A position is 0 for the start of the sentence,
/// or n for the result of the nth step.
#[derive(Default)]
pub(crate) struct Replay {
    /// The position extended, and the token.
    pub(crate) steps: Vec<(usize, Token)>,
    /// Each live state, and its position.
    live: Vec<(State, usize)>,
}

pub(crate) struct States {
    start: State,
    /// By id, each with the handle to which it holds one reference.
    live: FxHashMap<u64, (State, i32)>,
    ids_by_handle: FxHashMap<i32, u64>,
    last_id: u64,
    /// References that the server holds and nothing here needs.
    spare: Vec<i32>,
    sweep_at: usize,
}

impl States {
    pub(crate) fn new() -> Self {
        static OWNERS: AtomicU64 = AtomicU64::new(0);
        let owner = OWNERS.fetch_add(1, Ordering::Relaxed);
        let start = State(Arc::new(Held { owner, id: 0, prefix: None }));
        Self {
            start,
            live: FxHashMap::default(),
            ids_by_handle: FxHashMap::default(),
            last_id: 0,
            spare: Vec::new(),
            sweep_at: 0,
        }
    }

    pub(crate) fn start(&self) -> State {
        self.start.clone()
    }

    pub(crate) fn handle(&self, state: &State) -> Result<i32, Error> {
        if state.0.owner != self.start.0.owner {
            return Err(Error::ForeignState);
        }
        Ok(self.live.get(&state.0.id).map_or(START_STATE, |&(_, handle)| handle))
    }

    /// Takes over the reference that extending `from` by `token` returned.
    pub(crate) fn adopt(&mut self, handle: i32, from: &State, token: Token) -> State {
        if handle == START_STATE {
            return self.start();
        }
        if let Some((state, _)) = self.ids_by_handle.get(&handle).and_then(|id| self.live.get(id)) {
            self.spare.push(handle);
            return state.clone();
        }
        let prefix = Some(Arc::new(Prefix { before: from.0.prefix.clone(), token }));
        self.last_id += 1;
        let state = State(Arc::new(Held { owner: from.0.owner, id: self.last_id, prefix }));
        self.bind(state.clone(), handle);
        state
    }

    fn bind(&mut self, state: State, handle: i32) {
        self.ids_by_handle.insert(handle, state.0.id);
        self.live.insert(state.0.id, (state, handle));
    }

    /// The references to give back in the next frame.
    pub(crate) fn take_releases(&mut self) -> Vec<i32> {
        if self.live.len() >= self.sweep_at {
            self.sweep();
        }
        std::mem::take(&mut self.spare)
    }

    fn sweep(&mut self) {
        for (_, (_, handle)) in
            self.live.extract_if(|_, (state, _)| Arc::strong_count(&state.0) == 1)
        {
            self.ids_by_handle.remove(&handle);
            self.spare.push(handle);
        }
        self.sweep_at = if self.live.len() > ALWAYS_SWEPT { 2 * self.live.len() } else { 0 };
    }

    /// Lists the tree of live prefixes, parents first.
    pub(crate) fn replay(&mut self) -> Replay {
        self.sweep();
        let mut replay = Replay::default();
        let mut positions = FxHashMap::default();
        let mut live: Vec<&State> = self.live.values().map(|(state, _)| state).collect();
        live.sort_unstable_by_key(|state| state.0.id);
        for state in live {
            let mut position = 0;
            let mut unlisted = Vec::new();
            for prefix in std::iter::successors(state.0.prefix.as_deref(), |p| p.before.as_deref())
            {
                if let Some(&listed) = positions.get(&std::ptr::from_ref(prefix)) {
                    position = listed;
                    break;
                }
                unlisted.push(prefix);
            }
            for prefix in unlisted.into_iter().rev() {
                replay.steps.push((position, prefix.token));
                position = replay.steps.len();
                positions.insert(std::ptr::from_ref(prefix), position);
            }
            replay.live.push((state.clone(), position));
        }
        replay
    }

    /// Moves every live state to a new stream, given the handle of each position of `replay`.
    pub(crate) fn rebind(&mut self, replay: Replay, mut handles: Vec<i32>) {
        self.ids_by_handle.clear();
        for (state, position) in replay.live {
            // Each live state has a prefix of its own, so no position is taken twice.
            let handle = std::mem::replace(&mut handles[position], START_STATE);
            self.bind(state, handle);
        }
        handles.retain(|&handle| handle != START_STATE);
        self.spare = handles;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replay_shares_prefixes_and_releases_the_states_between() {
        let mut states = States::new();
        let a = states.adopt(2, &states.start(), Token(10));
        let b = states.adopt(3, &a, Token(11));
        let c = states.adopt(4, &a, Token(12));
        states.adopt(5, &a, Token(13));
        drop(a);

        let replay = states.replay();
        assert_eq!(replay.steps, [(0, Token(10)), (1, Token(11)), (1, Token(12))]);
        states.rebind(replay, vec![START_STATE, 20, 21, 22]);
        assert_eq!([&b, &c].map(|state| states.handle(state).unwrap()), [21, 22]);
        assert_eq!(states.take_releases(), [20]);
    }

    #[test]
    fn every_reference_is_given_back_once() {
        let mut states = States::new();
        let first = states.adopt(2, &states.start(), Token(10));
        let second = states.adopt(2, &states.start(), Token(11));
        assert_eq!(first, second);
        assert_eq!(states.take_releases(), [2]);
        drop(first);
        assert!(states.take_releases().is_empty());
        drop(second);
        assert_eq!(states.take_releases(), [2]);
    }

    #[test]
    fn a_long_prefix_is_replayed_and_dropped_without_recursion() {
        let mut states = States::new();
        let mut state = states.start();
        for handle in 2..200_002 {
            state = states.adopt(handle, &state, Token(2));
        }
        assert_eq!(states.replay().steps.len(), 200_000);
    }

    #[test]
    fn a_state_of_another_decoder_is_refused() {
        let foreign = States::new().start();
        assert!(matches!(States::new().handle(&foreign), Err(Error::ForeignState)));
    }
}
