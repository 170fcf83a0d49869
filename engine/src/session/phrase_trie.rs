//! The phrases of one slot, as a trie with probabilities on its edges.

use rustc_hash::FxHashMap;

use crate::lists::Lists;
use crate::vocabulary::TokenId;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Branch {
    pub token: TokenId,
    pub node: u32,
    /// Given that the phrase goes on.
    pub probability: f64,
    /// The probabilities that the phrase ends with this token, and that it goes on.
    pub ends: f64,
    pub goes_on: f64,
}

#[derive(Debug)]
pub(crate) struct PhraseTrie {
    branches: Lists<Branch>,
}

impl PhraseTrie {
    pub const ROOT: u32 = 0;

    /// No phrase is empty, and every weight is finite. A phrase of weight 0 is left out.
    pub fn new(phrases: &[(Vec<String>, f64)], mut token_of: impl FnMut(&str) -> TokenId) -> Self {
        let heaviest = phrases.iter().map(|phrase| phrase.1).fold(0.0, f64::max);
        let mut children: FxHashMap<(u32, TokenId), u32> = FxHashMap::default();
        // For each node: its parent and token, and the weights that end there and that go on.
        let mut nodes = vec![(Self::ROOT, TokenId::END, 0.0, 0.0)];
        for (words, weight) in phrases.iter().filter(|phrase| phrase.1 > 0.0) {
            let (weight, mut node) = ((weight / heaviest).max(crate::vector::TINY), Self::ROOT);
            for token in words.iter().map(|word| token_of(word)) {
                nodes[node as usize].3 += weight;
                node = *children.entry((node, token)).or_insert_with(|| {
                    nodes.push((node, token, 0.0, 0.0));
                    nodes.len() as u32 - 1
                });
            }
            nodes[node as usize].2 += weight;
        }
        let branch =
            |(node, &(parent, token, ending, going_on)): (u32, &(u32, TokenId, f64, f64))| {
                let through = ending + going_on;
                let probability = through / nodes[parent as usize].3;
                (
                    parent as usize,
                    Branch {
                        token,
                        node,
                        probability,
                        ends: ending / through,
                        goes_on: going_on / through,
                    },
                )
            };
        let mut branches: Vec<_> = (0..).zip(&nodes).skip(1).map(branch).collect();
        branches.sort_unstable_by_key(|(parent, branch)| (*parent, branch.token));
        Self { branches: Lists::grouped(nodes.len(), branches) }
    }

    pub fn is_empty(&self) -> bool {
        self.branches(Self::ROOT).is_empty()
    }

    pub fn branches(&self, node: u32) -> &[Branch] {
        self.branches.get(node as usize)
    }

    pub fn branch(&self, node: u32, token: TokenId) -> Option<Branch> {
        let branches = self.branches(node);
        branches.binary_search_by_key(&token, |branch| branch.token).ok().map(|at| branches[at])
    }

    pub fn bytes(&self) -> usize {
        self.branches.len() * (size_of::<Branch>() + size_of::<u32>())
    }
}
