//! How sure the lattice is of a word: the share of all paths' probability that has the same word
//! at the middle of its time. In a lattice without times, it is the share with the same word
//! after the same number of words.

use rustc_hash::FxHashMap;

use super::vocabulary::LatticeVocabulary;
use super::{Lattice, Link, Word};
use crate::{QueryError, Session};

type Span = (f64, f64);

pub(super) struct Posteriors<'a> {
    /// For each word, the span and the posterior of each of its links.
    by_word: FxHashMap<&'a str, Vec<(Span, f64)>>,
}

impl<'a> Posteriors<'a> {
    /// A path's probability is in proportion to `exp(weight / scale)`.
    pub fn new(
        lattice: &Lattice,
        vocabulary: &LatticeVocabulary<'a>,
        weights: &[f64],
        scale: f64,
    ) -> Self {
        let weighted = || lattice.links().iter().zip(weights).map(|(link, w)| (link, w / scale));
        let ends = |link: &Link| (link.from as usize, link.to as usize);
        let mut behind = vec![f64::NEG_INFINITY; lattice.node_count()];
        let mut ahead = behind.clone();
        behind[0] = 0.0;
        ahead[lattice.node_count() - 1] = 0.0;
        // Words on the likeliest way to each node, which stand in for missing times.
        let mut depth = vec![(f64::NEG_INFINITY, 0.0); lattice.node_count()];
        for (link, weight) in weighted() {
            let (from, to) = ends(link);
            let through = behind[from] + weight;
            behind[to] = log_add(behind[to], through);
            if through > depth[to].0 {
                depth[to] = (through, depth[from].1 + vocabulary.word(link).map_or(0.0, |_| 1.0));
            }
        }
        for (link, weight) in weighted().rev() {
            let (from, to) = ends(link);
            ahead[from] = log_add(ahead[from], weight + ahead[to]);
        }

        let mut by_word: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (link, weight) in weighted() {
            let Some(word) = vocabulary.word(link) else { continue };
            let (from, to) = ends(link);
            let span = lattice.span(link).unwrap_or((depth[from].1, depth[from].1 + 1.0));
            let posterior = (behind[from] + weight + ahead[to] - ahead[0]).exp();
            by_word.entry(vocabulary.text(word)).or_default().push((span, posterior));
        }
        Self { by_word }
    }

    pub fn annotate(&self, words: &mut [Word], session: &mut Session) -> Result<(), QueryError> {
        for (position, word) in words.iter_mut().enumerate() {
            let middle =
                word.span.map_or(position as f64 + 0.5, |(start, end)| (start + end) / 2.0);
            let covers = |(start, end): Span| start == middle || (start < middle && middle < end);
            let links = self.by_word.get(word.text.as_str()).map_or(&[][..], Vec::as_slice);
            session.spend(links.len() / 4)?;
            let total =
                links.iter().filter(|(span, _)| covers(*span)).fold(0.0, |sum, link| sum + link.1);
            word.confidence = Some(f64::min(total, 1.0));
        }
        Ok(())
    }
}

fn log_add(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}
