//! Best paths through a lattice whose links have fixed weights.

use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Lattice;
use super::vocabulary::LatticeVocabulary;
use crate::limits::MAX_LATTICE_LINKS;
use crate::{QueryError, Session};

/// A complete path.
pub(super) struct Path {
    pub links: Vec<u32>,
    pub score: f64,
}

/// For each node, the weight of its best path to the end.
pub(super) fn best_to_end(lattice: &Lattice, weights: &[f64]) -> Vec<f64> {
    let mut ahead = vec![f64::NEG_INFINITY; lattice.node_count()];
    ahead[lattice.node_count() - 1] = 0.0;
    for (link, weight) in lattice.links().iter().zip(weights).rev() {
        let through = weight + ahead[link.to as usize];
        ahead[link.from as usize] = ahead[link.from as usize].max(through);
    }
    ahead
}

/// A path from the start, as its last link and the path before that.
struct Trail {
    previous: usize,
    link: u32,
    /// Names the words so far.
    prefix: u32,
    /// How far the best completion falls short of the best path.
    regret: f64,
}

/// The best path of each of the `count` best word sequences, in order, and whether the list was cut
/// short to save memory.
///
/// This is A* with an exact heuristic, which visits a node once for each sequence of words.
pub(super) fn best_sequences(
    lattice: &Lattice,
    vocabulary: &LatticeVocabulary,
    weights: &[f64],
    count: usize,
    session: &mut Session,
) -> Result<(Vec<Path>, bool), QueryError> {
    let ahead = best_to_end(lattice, weights);
    let mut trails = vec![Trail { previous: 0, link: 0, prefix: 0, regret: 0.0 }];
    // Floats at or above zero sort as their bits do. Among equals the newest trail goes first, so
    // that a lattice full of ties is walked in depth.
    let rank = |regret: f64| !regret.abs().to_bits();
    let mut queue = BinaryHeap::from([(rank(0.0), 0, 0)]);
    let mut prefixes = FxHashMap::default();
    let mut visited = FxHashSet::default();
    let mut paths = Vec::new();
    while paths.len() < count
        && let Some((_, trail, node)) = queue.pop()
    {
        if trails.len() > lattice.links().len() + MAX_LATTICE_LINKS && !paths.is_empty() {
            return Ok((paths, true));
        }
        session.spend(8 + 4 * lattice.leaving(node).len())?;
        let Trail { mut prefix, regret, link, .. } = trails[trail];
        if trail > 0
            && let Some(word) = vocabulary.word(&lattice.links()[link as usize])
        {
            let fresh = prefixes.len() as u32 + 1;
            prefix = *prefixes.entry((prefix, word.index)).or_insert(fresh);
        }
        if !visited.insert((node, prefix)) {
            continue;
        }
        if node == lattice.node_count() - 1 {
            paths.push(Path { links: links_of(&trails, trail), score: ahead[0] - regret });
        }
        for link in lattice.leaving(node).rev() {
            let to = lattice.links()[link].to as usize;
            let regret = regret + (ahead[node] - (weights[link] + ahead[to]));
            queue.push((rank(regret), trails.len(), to));
            trails.push(Trail { previous: trail, link: link as u32, prefix, regret });
        }
    }
    Ok((paths, false))
}

fn links_of(trails: &[Trail], mut trail: usize) -> Vec<u32> {
    let mut links = Vec::new();
    while trail > 0 {
        links.push(trails[trail].link);
        trail = trails[trail].previous;
    }
    links.reverse();
    links
}
