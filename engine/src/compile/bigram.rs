//! The bigram over preterminals, from a matrix, transcripts or an ARPA file.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::layers::{estimate, rarest_unigram};
use super::{CompileOptions, Sources, Transcripts};
use crate::grammar::Cfg;
use crate::ngram::{ContextId, Ngram};
use crate::source::{Matrix, NgramOrder, NgramTable, SENTENCE_START, UNKNOWN_WORD};
use crate::vocabulary::{TokenId, Vocabulary, normalise};
use crate::wording::some_of;

/// Rounded probabilities may sum to a little over 1, and Algorithm 1 takes them as they are.
const ROUNDED_SUM: f64 = 1.05;

/// Its tokens are the grammar's preterminals.
pub(super) fn find(
    cfg: &Cfg,
    sources: &Sources,
    options: &CompileOptions,
    transcripts: &Transcripts,
    warnings: &mut Vec<String>,
) -> Option<Ngram> {
    let names: Vec<String> =
        cfg.preterminals.iter().map(|preterminal| preterminal.name.clone()).collect();
    let ids: FxHashMap<&str, TokenId> =
        names.iter().map(String::as_str).zip((0..).map(TokenId)).collect();
    let over_preterminals = |table: &NgramTable, absent: f64| {
        Ngram::from_table(table, 2, names.len(), |name| ids.get(name).copied(), |_| absent)
    };
    if let Some(matrix) = &sources.matrix {
        super::connections::warn_of_strangers(
            matrix,
            "matrix",
            "preterminal",
            names.iter().map(String::as_str),
            warnings,
        );
        warn_of_gaps(matrix, &names, warnings);
        Some(over_preterminals(&table_of_matrix(matrix, &names, ROUNDED_SUM), 0.0))
    } else if !transcripts.training.preterminals.is_empty() {
        Some(over_preterminals(
            &estimate(&transcripts.training.preterminals, &names[1..], 2, options),
            0.0,
        ))
    } else {
        let table = over_preterminal_names(sources.arpa.as_ref()?, cfg);
        Some(over_preterminals(&table, rarest_unigram(&table)))
    }
}

/// `names` starts with `</s>`.
pub(super) fn warn_of_gaps(matrix: &Matrix, names: &[String], warnings: &mut Vec<String>) {
    let names = names.iter().map(String::as_str);
    let preceding: Vec<&str> = [SENTENCE_START].into_iter().chain(names.clone().skip(1)).collect();
    let [rows, columns]: [FxHashSet<&str>; 2] =
        [&matrix.rows, &matrix.columns].map(|listed| listed.iter().map(String::as_str).collect());
    let filled: FxHashSet<&str> = spoken_cells(matrix).map(|cell| &*matrix.rows[cell.0]).collect();
    let (mut zeros, no_row): (Vec<_>, _) =
        preceding.into_iter().partition(|row| rows.contains(row));
    zeros.retain(|row| !filled.contains(row));
    for (missing, gap, effect) in [
        (names.filter(|name| !columns.contains(name)).collect(), "no column", "be followed by"),
        (no_row, "no row", "follow"),
        (zeros, "a row of zeros", "follow"),
    ] {
        if !missing.is_empty() {
            let names = some_of(missing);
            warnings.push(format!("the matrix has {gap} for {names}, so nothing can {effect} it"));
        }
    }
}

/// Without the column for `<s>`, which never follows.
fn spoken_cells(matrix: &Matrix) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    let cells =
        matrix.cells.iter().map(|&(row, column, value)| (row as usize, column as usize, value));
    cells.filter(|&(_, column, value)| value > 0.0 && matrix.columns[column] != SENTENCE_START)
}

/// A cell that the matrix leaves out is zero. A row that sums to more than `kept_sum` is scaled
/// to sum to 1.
pub(super) fn table_of_matrix(matrix: &Matrix, names: &[String], kept_sum: f64) -> NgramTable {
    let mut symbols = Vocabulary::new(false);
    let rows: Vec<u32> = matrix.rows.iter().map(|row| symbols.insert(row).0).collect();
    let columns: Vec<u32> = matrix.columns.iter().map(|column| symbols.insert(column).0).collect();
    for name in names.iter().map(String::as_str).chain([SENTENCE_START]) {
        symbols.insert(name);
    }
    let (mut unigrams, mut bigrams) = (NgramOrder::default(), NgramOrder::default());
    (0..symbols.len() as u32)
        .for_each(|symbol| unigrams.push(&[symbol], f64::NEG_INFINITY, f64::NEG_INFINITY));
    // Folding case can give several rows one symbol.
    let mut sums = vec![0.0f64; symbols.len()];
    let cells =
        spoken_cells(matrix).map(|(row, column, value)| (rows[row], columns[column], value));
    cells.clone().for_each(|(row, _, value)| sums[row as usize] += value);
    for (row, column, value) in cells {
        let scale = if sums[row as usize] > kept_sum { sums[row as usize] } else { 1.0 };
        bigrams.push(&[row, column], (value / scale).ln(), 0.0);
    }
    NgramTable {
        vocabulary: symbols.iter().map(str::to_owned).collect(),
        orders: vec![unigrams, bigrams],
    }
}

/// Whether `arpa` lists the tags of a lexicon's entries, and not their words. An n-gram of upper-case
/// words may have some that are spelled like tags, such as `TO`.
pub(super) fn is_over_tags<'a>(
    arpa: &NgramTable,
    entries: impl Iterator<Item = (&'a String, &'a String)>,
) -> bool {
    let listed: FxHashSet<&String> = arpa.vocabulary.iter().collect();
    let folded: FxHashSet<_> = listed.iter().map(|word| normalise(word, true)).collect();
    let mut has_listed_word: FxHashMap<&String, bool> = FxHashMap::default();
    for (tag, word) in entries {
        *has_listed_word.entry(tag).or_default() |=
            word != tag && word != UNKNOWN_WORD && folded.contains(&normalise(word, true));
    }
    let as_tags = has_listed_word.keys().filter(|tag| listed.contains(*tag)).count();
    let as_words = has_listed_word.values().filter(|&&has| has).count();
    2 * as_tags >= has_listed_word.len() && (as_words == 0 || as_tags > as_words)
}

/// The ARPA model itself if it is over preterminals; else the bigram that its words imply.
pub(super) fn over_preterminal_names<'a>(
    arpa: &'a NgramTable,
    cfg: &Cfg,
) -> std::borrow::Cow<'a, NgramTable> {
    let mut words = Vocabulary::new(false);
    arpa.vocabulary.iter().for_each(|word| _ = words.insert(word));
    let tags = cfg.preterminals.iter().filter(|preterminal| !preterminal.is_quoted);
    let entries = tags.flat_map(|tag| tag.words.iter().map(|(word, _)| (&tag.name, word)));
    if is_over_tags(arpa, entries) {
        return std::borrow::Cow::Borrowed(arpa);
    }
    let mut readings: FxHashMap<TokenId, Vec<u32>> = FxHashMap::default();
    for (preterminal, entry) in (0..).zip(&cfg.preterminals) {
        entry.words.iter().for_each(|(word, _)| {
            readings.entry(words.insert(word)).or_default().push(preterminal)
        });
    }
    let absent = rarest_unigram(arpa);
    let ngram = Ngram::from_table(arpa, 2, words.len(), |word| words.id(word), |_| absent);
    let gains_by_preterminal = |context: ContextId, weight: f64, sums: &mut BTreeMap<u32, f64>| {
        for (word, gain) in ngram.gains(context) {
            let readings = readings.get(&word).map_or(&[][..], Vec::as_slice);
            readings.iter().for_each(|&next| {
                *sums.entry(next).or_default() += weight * gain / readings.len() as f64
            });
        }
    };
    let mut unigram = BTreeMap::new();
    gains_by_preterminal(ContextId::EMPTY, 1.0, &mut unigram);

    let mut rows: Vec<Vec<(ContextId, f64)>> = Vec::new();
    for entry in &cfg.preterminals {
        rows.push(
            entry
                .words
                .iter()
                .filter_map(|(word, p)| Some((ngram.context_of(words.id(word)?), *p)))
                .collect(),
        );
    }
    rows.push(vec![(ngram.start(), 1.0)]);
    let (mut unigrams, mut bigrams) = (NgramOrder::default(), NgramOrder::default());
    for (before, row) in (0..).zip(rows) {
        let (mut backoff, mut gains) = (0.0, BTreeMap::new());
        for (context, weight) in row {
            backoff += weight * ngram.backoff(context).map_or(1.0, |backoff| backoff.1);
            if context != ContextId::EMPTY {
                gains_by_preterminal(context, weight, &mut gains);
            }
        }
        let of_unigram = |preterminal: u32| unigram.get(&preterminal).copied().unwrap_or(0.0);
        unigrams.push(&[before], of_unigram(before).ln(), backoff.ln());
        for (next, gain) in gains {
            bigrams.push(&[before, next], (backoff * of_unigram(next) + gain).max(0.0).ln(), 0.0);
        }
    }
    let names = cfg.preterminals.iter().map(|preterminal| preterminal.name.clone());
    std::borrow::Cow::Owned(NgramTable {
        vocabulary: names.chain([SENTENCE_START.into()]).collect(),
        orders: vec![unigrams, bigrams],
    })
}
