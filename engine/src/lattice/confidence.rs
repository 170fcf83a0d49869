//! How sure the lattice is of a word: the share of all paths' probability that has the same word
//! at the middle of its time. In a lattice without times, it is the share with the same word
//! after the same number of words.

use rustc_hash::FxHashMap;

use super::vocabulary::LatticeVocabulary;
use super::{Lattice, Link, Word};
use crate::{QueryError, Session};

type Span = (f64, f64);

/// Without times, a node keeps this many of the likeliest counts of words before it.
const MAX_POSITIONS: usize = 64;
/// A link is not listed at a position where its posterior is below this.
const NEGLIGIBLE: f64 = 1e-9;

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
        session: &mut Session,
    ) -> Result<Self, QueryError> {
        let weighted = || lattice.links().iter().zip(weights).map(|(link, w)| (link, w / scale));
        let ends = |link: &Link| (link.from as usize, link.to as usize);
        let mut behind = vec![f64::NEG_INFINITY; lattice.node_count()];
        let mut ahead = behind.clone();
        behind[0] = 0.0;
        ahead[lattice.node_count() - 1] = 0.0;
        for (link, weight) in weighted() {
            let (from, to) = ends(link);
            behind[to] = log_add(behind[to], behind[from] + weight);
        }
        for (link, weight) in weighted().rev() {
            let (from, to) = ends(link);
            ahead[from] = log_add(ahead[from], weight + ahead[to]);
        }

        let mut by_word: FxHashMap<_, Vec<(Span, f64)>> = FxHashMap::default();
        let mut positions = Positions::new();
        for (link, weight) in weighted() {
            let ((from, to), word) = (ends(link), vocabulary.word(link));
            let through = behind[from] + weight;
            let posterior = (through + ahead[to] - ahead[0]).exp();
            let spans = word.map(|word| by_word.entry(vocabulary.text(word)).or_default());
            if let Some(span) = lattice.span(link) {
                if let Some(spans) = spans {
                    spans.push((span, posterior));
                }
            } else if posterior > 0.0 {
                let share = (through - behind[to]).exp();
                let before = positions.follow(link, word.is_some(), share, session)?;
                let placed = before.iter().map(|&(at, share)| ((at, at + 1.0), share * posterior));
                if let Some(spans) = spans {
                    spans.extend(placed.filter(|placed| placed.1 > NEGLIGIBLE));
                }
            }
        }
        Ok(Self { by_word })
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

/// What stands in for times: the counts of words before a node, each with its share of the ways there.
struct Positions {
    node: u32,
    here: Vec<(f64, f64)>,
    ahead: FxHashMap<u32, Vec<(f64, f64)>>,
}

impl Positions {
    fn new() -> Self {
        Self { node: 0, here: vec![(0.0, 1.0)], ahead: FxHashMap::default() }
    }

    /// Takes the links in order. `share` is the link's part of the ways to its end. Returns the
    /// positions of its start.
    fn follow(
        &mut self,
        link: &Link,
        is_word: bool,
        share: f64,
        session: &mut Session,
    ) -> Result<&[(f64, f64)], QueryError> {
        if self.node != link.from {
            (self.node, self.here) = (link.from, self.ahead.remove(&link.from).unwrap_or_default());
            self.here.sort_by(|a, b| b.1.total_cmp(&a.1));
            self.here.truncate(MAX_POSITIONS);
        }
        let there = self.ahead.entry(link.to).or_default();
        session.spend(self.here.len() * (4 + there.len() / 4))?;
        for &(before, of_ways) in &self.here {
            let after = before + f64::from(u8::from(is_word));
            match there.iter_mut().find(|known| known.0 == after) {
                Some(known) => known.1 += of_ways * share,
                None => there.push((after, of_ways * share)),
            }
        }
        Ok(&self.here)
    }
}

fn log_add(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}
