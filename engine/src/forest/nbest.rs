//! The best trees, each found only when it is asked for (Huang and Chiang, 2005, Algorithm 3).
//!
//! Cycles do no harm: a vertex's next derivation needs only the successors of the parts of its
//! last one, which are smaller.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::inside::{Best, Chart, LEAF, Semiring};
use super::lanes::Vertex;
use super::tree::TreeWriter;
use super::{Budget, Kind, ParseTree};
use crate::error::QueryError;

#[derive(Clone, Copy)]
struct Derivation {
    score: f64,
    edge: u32,
    /// Of the derivations of the edge's two nodes.
    ranks: [u32; 2],
}

impl Ord for Derivation {
    fn cmp(&self, other: &Self) -> Ordering {
        let earlier = || (other.ranks, other.edge).cmp(&(self.ranks, self.edge));
        self.score.total_cmp(&other.score).then_with(earlier)
    }
}

impl PartialOrd for Derivation {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Derivation {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Derivation {}

/// One vertex's derivations after its best.
#[derive(Default)]
struct Ranking {
    found: Vec<Derivation>,
    candidates: BinaryHeap<Derivation>,
    is_exhausted: bool,
}

struct Ranker<'a> {
    chart: &'a Chart<'a, Best>,
    rankings: FxHashMap<Vertex, Ranking>,
    bytes: usize,
}

pub(super) fn best_trees(
    chart: &Chart<Best>,
    wanted: usize,
    budget: &mut Budget,
) -> Result<Vec<ParseTree>, QueryError> {
    let bytes = chart.forest.bytes() + size_of_val(&chart.values[..]);
    let mut ranker = Ranker { chart, rankings: FxHashMap::default(), bytes };
    let (top, mut trees) = (Vertex { node: chart.forest.top() as u32, lane: 0 }, Vec::new());
    for rank in (0..).take(if chart.top().is_zero() { 0 } else { wanted }) {
        ranker.find(top, rank, budget)?;
        let Some(derivation) = ranker.get(top, rank) else { break };
        trees.push(ranker.tree(top, derivation, budget)?);
    }
    Ok(trees)
}

impl Ranker<'_> {
    fn get(&self, vertex: Vertex, rank: u32) -> Option<Derivation> {
        let Some(later) = rank.checked_sub(1) else {
            let Best { score, edge } = self.chart.value(vertex);
            return Some(Derivation { score, edge, ranks: [0, 0] });
        };
        self.rankings.get(&vertex)?.found.get(later as usize).copied()
    }

    fn is_settled(&self, vertex: Vertex, rank: u32) -> bool {
        let settles =
            |ranking: &Ranking| ranking.is_exhausted || ranking.found.len() >= rank as usize;
        rank == 0 || self.rankings.get(&vertex).is_some_and(settles)
    }

    fn children(&self, vertex: Vertex, derivation: Derivation) -> Option<[Vertex; 2]> {
        let edge =
            (derivation.edge != LEAF).then(|| self.chart.forest.edges[derivation.edge as usize]);
        self.chart.lanes.follow(edge?, vertex.lane)
    }

    /// Finds a vertex's derivation of this rank, if it has one. Those before it are known.
    fn find(&mut self, vertex: Vertex, rank: u32, budget: &mut Budget) -> Result<(), QueryError> {
        let mut wanted = vec![(vertex, rank)];
        while let Some(&(vertex, rank)) = wanted.last() {
            let last = (!self.is_settled(vertex, rank)).then(|| self.get(vertex, rank - 1));
            let Some(last) = last.flatten() else {
                wanted.pop();
                continue;
            };
            // Each pair of ranks follows exactly one other, so no candidate comes twice.
            let [a, b] = last.ranks;
            let after = [Some([a, b + 1]), (b == 0).then_some([a + 1, b])].into_iter().flatten();
            let successors: Vec<[(Vertex, u32); 2]> = after
                .filter_map(|[a, b]| self.children(vertex, last).map(|[l, r]| [(l, a), (r, b)]))
                .collect();
            if let Some(&part) = successors.iter().flatten().find(|p| !self.is_settled(p.0, p.1)) {
                wanted.push(part);
                continue;
            }
            let derivation = |[left, right]: [(Vertex, u32); 2]| {
                let score = self.get(left.0, left.1)?.score + self.get(right.0, right.1)?.score;
                Some(Derivation { score, edge: last.edge, ranks: [left.1, right.1] })
            };
            let mut new: Vec<Derivation> = successors.into_iter().filter_map(derivation).collect();
            if rank == 1 {
                new.extend(self.first_candidates(vertex).filter(|other| other.edge != last.edge));
            }
            self.bytes +=
                2 * size_of_val(&new[..]) + if rank == 1 { 2 * size_of::<Ranking>() } else { 0 };
            budget.work.spend(16 + 2 * new.len())?;
            budget.check_bytes(self.bytes)?;
            let ranking = self.rankings.entry(vertex).or_default();
            ranking.candidates.extend(new);
            match ranking.candidates.pop() {
                Some(next) => ranking.found.push(next),
                None => ranking.is_exhausted = true,
            }
        }
        Ok(())
    }

    /// The best derivation by each edge, and the leaf.
    fn first_candidates(&self, vertex: Vertex) -> impl Iterator<Item = Derivation> {
        let chart = self.chart;
        let leaf = chart.leaf_weight(vertex).filter(|&weight| weight > 0.0).map(|w| (w.ln(), LEAF));
        let edges = chart.live_edges(vertex).map(|(edge, [left, right])| {
            (chart.value(left).score + chart.value(right).score, edge as u32)
        });
        edges.chain(leaf).map(|(score, edge)| Derivation { score, edge, ranks: [0, 0] })
    }

    fn tree(
        &mut self,
        top: Vertex,
        whole: Derivation,
        budget: &mut Budget,
    ) -> Result<ParseTree, QueryError> {
        let (forest, table) = (self.chart.forest, self.chart.weigher.table());
        let mut writer = TreeWriter::new(&table.cfg);
        // `None` closes a phrase.
        let mut pending = vec![Some((top, whole))];
        while let Some(next) = pending.pop() {
            budget.work.spend(4)?;
            budget.check_bytes(self.bytes + writer.bytes)?;
            let Some((vertex, derivation)) = next else {
                writer.close();
                continue;
            };
            match forest.nodes[vertex.node as usize].kind {
                Kind::Token(at) => writer.token(&forest.input.tokens[at as usize]),
                Kind::Rest(item) if item < table.items.start() => {
                    pending.extend(writer.open_phrase(table.items[item].lhs).then_some(None));
                }
                _ => {}
            }
            let parts =
                self.children(vertex, derivation).map(|c| c.into_iter().zip(derivation.ranks));
            for (child, rank) in parts.into_iter().flatten().rev() {
                pending.extend(self.get(child, rank).map(|part| Some((child, part))));
            }
        }
        self.bytes += writer.bytes;
        Ok(writer.finish(whole.score))
    }
}
