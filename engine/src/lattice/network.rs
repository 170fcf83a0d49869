//! A lattice, with its words looked up and its links grouped for the search.

use std::ops::Range;

use super::Lattice;
use super::graph::Adjacency;
use super::vocabulary::LatticeVocabulary;
use crate::{Session, TokenId};

/// The links out of one node that carry the same label, and so share their model steps.
pub(super) struct Bundle {
    pub links: Range<usize>,
    pub token: Option<TokenId>,
}

/// Nothing here depends on the scales.
pub(super) struct Network<'a> {
    pub lattice: &'a Lattice,
    pub vocabulary: LatticeVocabulary<'a>,
    pub bundles: Vec<Bundle>,
    first_bundle: Vec<usize>,
    pub bundle_of_link: Vec<u32>,
    pub incoming: Adjacency,
}

impl<'a> Network<'a> {
    pub fn new(lattice: &'a Lattice, session: &Session, fillers: &[String]) -> Self {
        let vocabulary = LatticeVocabulary::new(lattice, session, fillers);
        let links = lattice.links();
        let mut bundles = Vec::new();
        let mut first_bundle = vec![0];
        let mut bundle_of_link = Vec::with_capacity(links.len());
        for node in 0..lattice.node_count() {
            for run in links[lattice.leaving(node)].chunk_by(|a, b| a.label == b.label) {
                let first = bundle_of_link.len();
                bundle_of_link.resize(first + run.len(), bundles.len() as u32);
                let token = vocabulary.word(&run[0]).map(|word| word.token);
                bundles.push(Bundle { links: first..first + run.len(), token });
            }
            first_bundle.push(bundles.len());
        }
        let incoming = Adjacency::new(lattice.node_count(), links, |link| link.to);
        Self { lattice, vocabulary, bundles, first_bundle, bundle_of_link, incoming }
    }

    pub fn bundles_of(&self, node: usize) -> &[Bundle] {
        &self.bundles[self.first_bundle[node]..self.first_bundle[node + 1]]
    }
}
