//! Word error rates: of one run, beside a baseline, or over a sweep's grid.

use std::collections::HashSet;
use std::path::PathBuf;

use lrlm_engine::Session;
use lrlm_engine::lattice::{Grid, WordErrors, bootstrap_interval, word_of_label};
use lrlm_formats::lattice::{Transcripts, read_transcripts};
use miette::{Result, ensure};

use super::Args;
use super::worker::{Answer, Task};
use crate::{diagnostics, output};

pub struct Scoring {
    references: Transcripts,
    baseline: Option<Transcripts>,
    grid: Option<Grid>,
    is_whole_batch: bool,
    /// One for each setting of the scales.
    totals: Vec<WordErrors>,
    utterances: Vec<Utterance>,
    scored: HashSet<String>,
    without_reference: Vec<String>,
}

struct Utterance {
    errors: WordErrors,
    baseline: Option<WordErrors>,
}

impl Scoring {
    pub fn new(args: &Args, task: &Task, session: &Session) -> Result<Option<Self>> {
        let Some(reference) = &args.reference else { return Ok(None) };
        // No path holds a filler, so one in a reference would be an error that none can avoid.
        let word = |label: &String| {
            word_of_label(label, session, &task.options.fillers).map(str::to_owned)
        };
        let read = |path: &PathBuf| -> Result<Transcripts> {
            let mut transcripts = args.encoding.read(path, |text, _| read_transcripts(text))?;
            transcripts
                .values_mut()
                .for_each(|labels| *labels = labels.iter().filter_map(word).collect());
            Ok(transcripts)
        };
        let grid = task.grid.clone();
        Ok(Some(Self {
            references: read(reference)?,
            baseline: args.baseline.as_ref().map(read).transpose()?,
            totals: vec![
                WordErrors::default();
                grid.as_ref().map_or(1, |grid| grid.points().count())
            ],
            grid,
            is_whole_batch: args.shard.count == 1,
            utterances: Vec::new(),
            scored: HashSet::new(),
            without_reference: Vec::new(),
        }))
    }

    pub fn add(&mut self, answer: &Answer) {
        let Some(reference) = self.references.get(&answer.id) else {
            return self.without_reference.push(answer.id.clone());
        };
        if !self.scored.insert(answer.id.clone()) {
            return diagnostics::warn(format!(
                "{}: this id repeats, and only its first lattice is scored",
                answer.id
            ));
        }
        let count = |words: &Vec<String>| WordErrors::count(reference, words);
        let errors: Vec<WordErrors> = answer.sentences.iter().map(count).collect();
        for (total, &winner) in self.totals.iter_mut().zip(&answer.winners) {
            *total += errors[winner];
        }
        let baseline = self.baseline.as_ref().and_then(|baseline| baseline.get(&answer.id));
        self.utterances.push(Utterance { errors: errors[0], baseline: baseline.map(count) });
    }

    pub fn print(&self) -> Result<()> {
        if let Some(id) = self.without_reference.first() {
            ensure!(!self.scored.is_empty(), "no lattice's id, such as {id}, is in the --ref file");
            let count = self.without_reference.len();
            diagnostics::warn(format!(
                "lattices left out for want of a reference: {count}, such as {id}"
            ));
        }
        let missed = self.references.keys().filter(|&id| !self.scored.contains(id));
        if let Some(id) = missed.min().filter(|_| self.is_whole_batch) {
            let count = self.references.len() - self.scored.len();
            diagnostics::warn(format!(
                "references left out for want of a lattice: {count}, such as {id}"
            ));
        }
        ensure!(
            self.totals[0].words > 0,
            "the references have no words, so there is no error rate"
        );
        match &self.grid {
            Some(grid) => self.print_sweep(grid),
            None => self.print_rate(),
        }
    }

    fn print_rate(&self) -> Result<()> {
        let total = self.totals[0];
        let WordErrors { substitutions, deletions, insertions, words } = total;
        let pairs =
            self.utterances.iter().map(|one| (one.errors.total() as f64, one.errors.words as f64));
        let (low, high) = bootstrap_interval(&pairs.collect::<Vec<_>>());
        diagnostics::note(format!(
            "WER {:.2}% (95% interval {:.2} to {:.2}): {} errors in {words} words of {} utterances; \
             {substitutions} substituted, {deletions} deleted, {insertions} inserted",
            100.0 * total.rate(),
            100.0 * low,
            100.0 * high,
            total.total(),
            self.utterances.len()
        ));
        if self.baseline.is_none() {
            return Ok(());
        }

        let (mut baseline, mut changes) = (WordErrors::default(), Vec::new());
        for Utterance { errors: ours, baseline: theirs } in &self.utterances {
            if let Some(theirs) = theirs {
                baseline += *theirs;
                changes.push((ours.total() as f64 - theirs.total() as f64, ours.words as f64));
            }
        }
        let lacking = self.utterances.len() - changes.len();
        ensure!(lacking == 0, "the --baseline file lacks {lacking} of the utterances");
        let (low, high) = bootstrap_interval(&changes);
        diagnostics::note(format!(
            "baseline WER {:.2}%; change {:+.2} points (paired 95% interval {:+.2} to {:+.2})",
            100.0 * baseline.rate(),
            100.0 * (total.rate() - baseline.rate()),
            100.0 * low,
            100.0 * high
        ));
        Ok(())
    }

    fn print_sweep(&self, grid: &Grid) -> Result<()> {
        let rows = || grid.points().zip(&self.totals);
        output::print(|out| {
            writeln!(out, "lm_scale\tword_penalty\terrors\twords\twer")?;
            rows().try_for_each(|((scale, penalty), errors)| {
                let (count, words, rate) = (errors.total(), errors.words, 100.0 * errors.rate());
                writeln!(out, "{scale}\t{penalty}\t{count}\t{words}\t{rate:.2}")
            })
        })?;
        let ((scale, penalty), errors) =
            rows().min_by_key(|(_, errors)| errors.total()).expect("a grid has a point");
        let rate = 100.0 * errors.rate();
        diagnostics::note(format!(
            "best: --lm-scale {scale} --word-penalty {penalty} (WER {rate:.2}%)"
        ));
        let is_edge = |axis: &[f64], value| {
            axis.len() > 1 && [axis[0], axis[axis.len() - 1]].contains(&value)
        };
        if is_edge(&grid.lm_scales, scale) || is_edge(&grid.word_penalties, penalty) {
            diagnostics::note("that is at the edge of the sweep, so a wider one may do better");
        }
        Ok(())
    }
}
