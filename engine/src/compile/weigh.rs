//! Gives the table its weights.

use std::sync::Arc;

use super::layers::Training;
use super::{CompileError, Report, Sources, Transcripts, bigram};
use crate::grammar::Cfg;
use crate::source::Grammar;
use crate::table::Table;
use crate::weights::{ActionCounts, Bigram, WeightedTable, Weighting};

/// The grammar with its whole lexicon.
pub(super) fn take_grammar(
    sources: &mut Sources,
    _: &mut Report,
) -> Result<Option<Grammar>, CompileError> {
    let mut grammar = sources.grammar.take();
    grammar.iter_mut().for_each(|grammar| grammar.lexicon.append(&mut sources.lexicon));
    Ok(grammar)
}

pub(super) fn make_consistent(cfg: &mut Cfg, warnings: &mut Vec<String>) {
    // The share of rules that match nothing is no fault of the probabilities.
    let mut proper = cfg.clone();
    let mut totals = vec![0.0; cfg.nonterminals.len()];
    cfg.rules.iter().for_each(|rule| totals[rule.lhs.index()] += rule.probability);
    proper.rules.iter_mut().for_each(|rule| rule.probability /= totals[rule.lhs.index()]);
    let ending = proper.condition_on_ending();
    if ending < 1.0 - 1e-6 {
        warnings.push(format!(
            "the grammar is inconsistent: a derivation ends with probability {ending:.4}, so the model is conditioned on those that end"
        ));
    }
    cfg.condition_on_ending();
}

pub(super) fn weigh(
    table: &Arc<Table>,
    training: &Training,
    transcripts: &Transcripts,
    _: &mut Report,
) -> Result<WeightedTable, CompileError> {
    let Training { sources, options, weighting, .. } = *training;
    let takes_bigram = matches!(weighting, Weighting::BigramLr | Weighting::Pglr);
    let bigram = takes_bigram
        .then(|| bigram::find(&table.cfg, sources, options, transcripts, &mut Vec::new()));
    let bigram = bigram.flatten().map(|ngram| Bigram::new(ngram, &table.cfg));
    let counts = ActionCounts { counts: Vec::new(), smoothing: options.smoothing };
    Ok(WeightedTable::new(table.clone(), weighting, bigram, counts))
}
