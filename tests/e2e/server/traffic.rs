//! Utterances that fork as a decoder's do, and check every score against `Score`'s.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lrlm_client::{Client, Decoder, Keep, State, Token, v1};
use tokio::task::JoinSet;

use super::harness::{assert_close, scoring};
use crate::support::{Workspace, data};

/// A sentence, with what `Score` says of it.
pub struct Reference {
    words: Vec<String>,
    score: v1::SentenceScore,
}

/// The references of each version of a model, by fingerprint.
#[derive(Clone, Default)]
pub struct Script(Vec<(String, Arc<[Reference]>)>);

impl Script {
    /// Adds the version that `client` reaches.
    pub async fn with(mut self, client: &Client, texts: &[impl AsRef<str>]) -> Self {
        let request = scoring(texts);
        let response = client.score(request.clone()).await.unwrap();
        let references = (request.sentences.into_iter().zip(response.scores))
            .map(|(sentence, score)| Reference {
                words: [sentence.words, vec!["</s>".into()]].concat(),
                score,
            })
            .collect();
        self.0.push((response.fingerprint, references));
        self
    }

    /// Opens a stream for the nth sentence, counting round.
    pub async fn begin(&self, client: &Client, nth: usize) -> Utterance {
        let mut decoder = client.decode(v1::DecodeStart::default()).await.unwrap();
        let version = self.0.iter().find(|(fingerprint, _)| fingerprint == decoder.fingerprint());
        let references = Arc::clone(&version.expect("a known version answers").1);
        let index = nth % references.len();
        let tokens = decoder.look_up(&references[index].words).await.unwrap();
        let beam = vec![decoder.start()];
        Utterance { decoder, references, index, tokens, position: 0, beam }
    }

    /// Decodes one utterance after another on each of `streams` tasks, until `Traffic::stop`.
    pub fn play(&self, client: &Client, streams: usize) -> Traffic {
        const MAX_UTTERANCES: usize = 1_000_000;
        let stop = Arc::new(AtomicBool::new(false));
        let mut tasks = JoinSet::new();
        for first in 0..streams {
            let (script, client, stop) = (self.clone(), client.clone(), Arc::clone(&stop));
            tasks.spawn(async move {
                for (done, nth) in (first..MAX_UTTERANCES).step_by(streams).enumerate() {
                    script.begin(&client, nth).await.finish().await;
                    if stop.load(Ordering::Relaxed) {
                        return done + 1;
                    }
                }
                panic!("the traffic was never stopped");
            });
        }
        Traffic { stop, tasks }
    }
}

pub struct Traffic {
    stop: Arc<AtomicBool>,
    tasks: JoinSet<usize>,
}

impl Traffic {
    /// How many utterances were decoded. Panics if any failed.
    pub async fn stop(self) -> usize {
        self.stop.store(true, Ordering::Relaxed);
        self.tasks.join_all().await.into_iter().sum()
    }
}

pub struct Utterance {
    pub decoder: Decoder,
    references: Arc<[Reference]>,
    index: usize,
    tokens: Vec<Token>,
    position: usize,
    /// The right hypothesis, and then its rivals.
    beam: Vec<State>,
}

impl Utterance {
    const RIVALS: usize = 3;

    /// Extends the right hypothesis by the next word, and the whole beam by its likeliest words.
    pub async fn step(&mut self) {
        let predictions = self.decoder.predict(&self.beam, Keep::top(2)).await.unwrap();
        let reference = &self.references[self.index].score;
        let mut pairs = vec![(self.beam[0].clone(), self.tokens[self.position])];
        let mut expected = vec![reference.token_log_probs[self.position]];
        for (state, next) in self.beam.iter().zip(predictions) {
            for (token, log_prob) in next.unwrap().iter().filter(|&(token, _)| token != Token::END)
            {
                pairs.push((state.clone(), token));
                expected.push(log_prob);
            }
        }
        let steps: Vec<_> =
            self.decoder.extend(&pairs).await.unwrap().into_iter().map(Result::unwrap).collect();
        steps
            .iter()
            .zip(expected)
            .for_each(|(step, expected)| assert_close(step.log_prob, expected));
        self.position += 1;
        if self.position == self.tokens.len() {
            assert_eq!(steps[0].in_grammar, reference.in_grammar);
        }
        self.beam = steps.into_iter().take(1 + Self::RIVALS).map(|step| step.state).collect();
    }

    /// Goes on to the middle of the sentence.
    pub async fn halfway(mut self) -> Self {
        while self.position < self.tokens.len() / 2 {
            self.step().await;
        }
        self
    }

    /// Goes on to the end, and returns how often the hypotheses were rebuilt.
    pub async fn finish(mut self) -> usize {
        while self.position < self.tokens.len() {
            self.step().await;
        }
        self.decoder.rebuilds()
    }
}

/// Compiles BeRP's rules and training text to `name`, and returns its test sentences.
pub fn berp(workspace: &Workspace, name: &str, flags: &[&str]) -> Vec<String> {
    let (grammar, corpus) = (data("berp/berp.pcfg"), data("berp/train.txt"));
    workspace
        .run(&[&["compile", &grammar, "--corpus", &corpus, "-o", name], flags].concat())
        .success();
    fs::read_to_string(data("berp/test.txt")).unwrap().lines().map(str::to_owned).collect()
}
