//! A model's parses against a treebank's, as in section 5.2 of Sornlertlamvanich et al.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::AddAssign;

use super::Session;
use crate::error::QueryError;
use crate::forest::{ParseOptions, ParseTree, Piece};
use crate::grammar::Cfg;
use crate::model::Level;
use crate::source::Tree;
use crate::vocabulary::normalise;

/// The N of each Exact-N.
pub const EXACT_RANKS: [usize; 4] = [1, 5, 10, 20];
/// Log weights this close differ only by the order of their sums.
const TIE: f64 = 1e-9;

/// Totals over test sentences.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evaluation {
    pub sentences: usize,
    /// Those with any parse.
    pub parsed: usize,
    pub pruned: usize,
    /// Those whose own tree ranks within each of `EXACT_RANKS`, after all that tie with it.
    pub exact: [usize; 4],
    /// The words of the treebank, and those of its parsed sentences.
    pub words: usize,
    pub parsed_words: usize,
    /// The words of the best parses, and those of them that the treebank has in the same place.
    pub found_words: usize,
    pub correct_words: usize,
    /// Of the parsed sentences.
    pub raw_log_prob: f64,
}

impl Evaluation {
    /// In bits a token, counting `</s>`.
    pub fn cross_entropy(&self) -> f64 {
        -self.raw_log_prob / std::f64::consts::LN_2 / (self.parsed_words + self.parsed) as f64
    }

    /// Of the segmentation. A sentence with no parse has all its words missed.
    pub fn f1(&self) -> f64 {
        2.0 * self.correct_words as f64 / (self.found_words + self.words) as f64
    }

    pub fn f1_of_parsed(&self) -> f64 {
        Self { words: self.parsed_words, ..*self }.f1()
    }
}

impl AddAssign for Evaluation {
    fn add_assign(&mut self, other: Self) {
        self.sentences += other.sentences;
        self.parsed += other.parsed;
        self.pruned += other.pruned;
        self.exact.iter_mut().zip(other.exact).for_each(|(sum, count)| *sum += count);
        self.words += other.words;
        self.parsed_words += other.parsed_words;
        self.found_words += other.found_words;
        self.correct_words += other.correct_words;
        self.raw_log_prob += other.raw_log_prob;
    }
}

impl Session {
    /// Parses a tree's words, or its tags in a session of preterminals.
    pub fn evaluate(&mut self, tree: &Tree, unspaced: bool) -> Result<Evaluation, QueryError> {
        let from_tags = self.level == Level::Preterminals;
        let words: Vec<String> =
            tree.leaves().map(|(tag, word)| if from_tags { tag } else { word }.clone()).collect();
        // One more than the last rank, to see whether it ties.
        let options = ParseOptions { nbest: EXACT_RANKS[3] + 1, unspaced, sum: true };
        let parses =
            self.parse(&if unspaced { vec![words.concat()] } else { words.clone() }, &options)?;
        let (pruned, length) = (usize::from(parses.pruned), words.len());
        let unparsed = Evaluation { sentences: 1, pruned, words: length, ..Evaluation::default() };
        let (Some(best), Some(weights)) = (parses.trees.first(), &self.model.grammar) else {
            return Ok(unparsed);
        };
        let mut pieces = Vec::new();
        flatten(tree, &weights.table.cfg, from_tags, true, &mut pieces);
        let rank = rank(&parses.trees, &comparable(&pieces));
        let (found, expected) = (spans(best.words()), spans(words.iter().map(String::as_str)));
        Ok(Evaluation {
            parsed: 1,
            exact: EXACT_RANKS.map(|within| usize::from(rank.is_some_and(|rank| rank <= within))),
            parsed_words: length,
            found_words: found.len(),
            correct_words: found.intersection(&expected).count(),
            raw_log_prob: parses.raw_log_prob.unwrap_or_default(),
            ..unparsed
        })
    }
}

fn rank(trees: &[ParseTree], expected: &[&Piece]) -> Option<usize> {
    let is_right = |tree: &&ParseTree| comparable(&tree.pieces) == expected;
    let floor = trees.iter().find(is_right)?.log_prob - TIE;
    Some(1 + trees.iter().filter(|tree| tree.log_prob >= floor && !is_right(tree)).count())
}

/// Leaves out a tag or a root that the grammar has no symbol for, as training does.
fn flatten(tree: &Tree, cfg: &Cfg, from_tags: bool, is_root: bool, pieces: &mut Vec<Piece>) {
    let is_phrase = || cfg.nonterminals.iter().any(|n| !n.is_helper && n.label == tree.label());
    let is_tag = |label: &str| cfg.preterminals.iter().any(|p| !p.is_quoted && p.name == label);
    let is_quoted = |word: &str| cfg.preterminals.iter().any(|p| p.quotes(word));
    let mut label = Cow::Borrowed(tree.label());
    let shows = match tree {
        Tree::Phrase { children, .. } => !is_root || children.len() > 1 || is_phrase(),
        Tree::Leaf { word, is_bare: true, .. } if is_quoted(word) => false,
        Tree::Leaf { tag, is_bare, .. } if is_tag(tag) || !is_bare && is_phrase() => true,
        // A word with no tag is its own, and folding case can respell that.
        Tree::Leaf { tag, word, .. } => {
            label = normalise(tag, true);
            tag == word && is_tag(&label)
        }
    };
    pieces.extend(shows.then(|| Piece::Open(label.into_owned())));
    match tree {
        Tree::Phrase { children, .. } => {
            children.iter().for_each(|child| flatten(child, cfg, from_tags, false, pieces))
        }
        Tree::Leaf { tag, word, .. } => {
            pieces.push(Piece::Word(if from_tags { tag } else { word }.clone()))
        }
    }
    pieces.extend(shows.then_some(Piece::Close));
}

/// Without the empty phrases, which a treebank's reader drops.
fn comparable(pieces: &[Piece]) -> Vec<&Piece> {
    let mut kept = Vec::new();
    for piece in pieces {
        match (kept.last(), piece) {
            (Some(&&Piece::Open(_)), Piece::Close) => _ = kept.pop(),
            _ => kept.push(piece),
        }
    }
    kept
}

fn spans<'a>(words: impl Iterator<Item = &'a str>) -> BTreeSet<(usize, usize)> {
    let span =
        |end: &mut usize, word: &str| Some((std::mem::replace(end, *end + word.len()), *end));
    words.scan(0, span).collect()
}
