//! Extending a state by a word, on the queries of a beam search over the test lattices.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, ensure};
use lrlm_engine::lattice::spoken_word;
use lrlm_engine::{Session, State, TokenId};

use crate::data::{self, LM_SCALE, WORD_PENALTY};
use crate::kenlm::{KenLm, Query};
use crate::report::{self, Target, race, seconds};

/// Hypotheses kept at each node.
const WIDTH: usize = 4;

pub fn run() -> Result<()> {
    let model = data::berp(false)?;
    let (mut session, mut kenlm) = (data::session(&model), KenLm::trigram()?);
    let (ours, theirs) = trace(&mut session, &mut kenlm)?;
    let replay = |session: &mut Session| {
        let steps = ours.iter().map(|&(state, token)| {
            session.step(state, token).map_or(f64::NAN, |step| step.log_prob)
        });
        seconds(|| steps.sum::<f64>()) / ours.len() as f64
    };
    let peer = || seconds(|| kenlm.replay(&theirs)) / theirs.len() as f64;

    let misses = session.stats().cache_misses;
    let warm = race(7, || replay(&mut session), peer);
    ensure!(session.stats().cache_misses == misses, "a warm step missed the cache");
    report::times(
        "Extend a state, warm, open model",
        "one KenLM trigram query",
        warm,
        Target::AtMost(1.0),
    );

    // A new session numbers its states in the same order, so the trace holds for it too.
    let share = 100.0 * misses as f64 / ours.len() as f64;
    let work = format!("The same {} queries in a new session ({share:.0}% are new)", ours.len());
    report::times(
        &work,
        "the same",
        race(3, || replay(&mut data::session(&model)), peer),
        Target::None,
    );
    Ok(())
}

type Trace = (Vec<(State, TokenId)>, Vec<Query>);

fn trace(session: &mut Session, kenlm: &mut KenLm) -> Result<Trace> {
    let (mut ours, mut theirs) = Trace::default();
    let mut peer_states = HashMap::from([(session.start(), 0)]);
    for lattice in data::lattices()? {
        let mut scores: Vec<BTreeMap<State, f64>> = vec![BTreeMap::new(); lattice.node_count()];
        scores[0].insert(session.start(), 0.0);
        for node in 0..lattice.node_count() {
            let mut best: Vec<(State, f64)> =
                std::mem::take(&mut scores[node]).into_iter().collect();
            best.sort_by(|a, b| b.1.total_cmp(&a.1));
            for same_word in
                lattice.links()[lattice.leaving(node)].chunk_by(|a, b| a.label == b.label)
            {
                for &(mut state, mut score) in best.iter().take(WIDTH) {
                    if let Some(word) = lattice.label(&same_word[0]).and_then(spoken_word) {
                        let (token, query) = (
                            session.token(word),
                            Query { state: peer_states[&state], word: kenlm.word(word) },
                        );
                        ours.push((state, token));
                        theirs.push(query);
                        let step = session.step(state, token)?;
                        peer_states.entry(step.state).or_insert_with(|| kenlm.extend(query));
                        (state, score) =
                            (step.state, score + LM_SCALE * step.log_prob + WORD_PENALTY);
                    }
                    for link in same_word {
                        let known = scores[link.to as usize].entry(state).or_insert(f64::MIN);
                        *known = known.max(score + link.acoustic);
                    }
                }
            }
        }
    }
    Ok((ours, theirs))
}
