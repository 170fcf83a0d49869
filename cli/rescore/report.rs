//! What the user is told about a batch: its faults as they come, and its totals at the end.

use std::collections::HashSet;
use std::hash::BuildHasher;

use lrlm_engine::Session;
use miette::Result;

use super::Args;
use super::scoring::Scoring;
use super::worker::{Outcome, Task};
use crate::diagnostics;

/// With more unknown words than this, the model and the lattices likely spell differently.
const SUSPECT_UNKNOWN_SHARE: f64 = 0.3;

/// The batch ran to its end, so running it again would change nothing.
#[derive(Debug, thiserror::Error, miette::Diagnostic)]
#[error("{failed} of {total} lattices could not be rescored")]
pub struct SomeFailed {
    failed: usize,
    total: usize,
}

#[derive(Default)]
pub struct Report {
    /// Hashes, since a batch can hold millions.
    ids: HashSet<u64>,
    rescored: usize,
    failed: usize,
    pruned: usize,
    fallbacks: usize,
    words: usize,
    unknown_words: usize,
    scoring: Option<Scoring>,
}

impl Report {
    pub fn new(args: &Args, task: &Task, session: &Session) -> Result<Self> {
        Ok(Self { scoring: Scoring::new(args, task, session)?, ..Self::default() })
    }

    pub fn lattices(&self) -> usize {
        self.rescored + self.failed
    }

    pub fn add(&mut self, outcome: &Outcome) {
        let answer = match outcome {
            Ok(answer) => answer,
            Err(message) => {
                self.failed += 1;
                return diagnostics::note(format!("error: {message}"));
            }
        };
        self.rescored += 1;
        if !self.ids.insert(self.ids.hasher().hash_one(&answer.id)) {
            diagnostics::warn(format!("{}: an earlier lattice has this id too", answer.id));
        }
        self.words += answer.sentences[0].len();
        self.unknown_words += answer.unknown_words;
        if answer.fallback {
            self.fallbacks += 1;
            let cause = "the search found no grammatical path; fallback to the first pass";
            diagnostics::warn(format!("{}: {cause}", answer.id));
        }
        if answer.pruned {
            self.pruned += 1;
            diagnostics::warn(format!("{}: the search was pruned", answer.id));
        }
        if let Some(scoring) = &mut self.scoring {
            scoring.add(answer);
        }
    }

    /// Fails if any lattice did.
    pub fn finish(self) -> Result<()> {
        let (total, failed) = (self.lattices(), self.failed);
        if self.pruned > 0 {
            let remedy = "a larger --max-states, without --beam, searches exactly";
            diagnostics::note(format!("{} of {total} lattices were pruned; {remedy}", self.pruned));
        }
        if self.fallbacks > 0 {
            diagnostics::note(format!(
                "{} of {total} lattices kept their first pass",
                self.fallbacks
            ));
        }
        if self.unknown_words as f64 > SUSPECT_UNKNOWN_SHARE * self.words as f64 {
            diagnostics::warn(format!(
                "the model lacks {} of the {} words on the best paths; if it differs from the \
                 lattices in case, compile it with --fold-case, and name noises with --filler",
                self.unknown_words, self.words
            ));
        }
        if let Some(scoring) = self.scoring.filter(|_| self.rescored > 0) {
            scoring.print()?;
        }
        if failed > 0 { Err(SomeFailed { failed, total }.into()) } else { Ok(()) }
    }
}
