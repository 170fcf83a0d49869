//! The beam, from coarse to fine: the rules' probabilities choose the spans that the table weighs.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::inside::{Best, Chart, Semiring};
use super::lanes::Vertex;
use super::{Budget, Forest, Input, Kind, Lanes, Lookaheads, Weigher};
use crate::error::QueryError;
use crate::table::{ItemId, Table};

/// What is part of some parse within the beam of the best.
#[derive(Default)]
pub(super) struct Kept {
    starts: FxHashSet<(ItemId, usize)>,
    spans: FxHashSet<(ItemId, Range<usize>)>,
    pub tokens: Vec<bool>,
    pub pruned: bool,
}

impl Kept {
    pub fn starts(&self, item: ItemId, position: usize) -> bool {
        self.starts.contains(&(item, position))
    }

    pub fn spans(&self, item: ItemId, span: Range<usize>) -> bool {
        self.spans.contains(&(item, span))
    }
}

pub(super) fn keep(
    table: &Table,
    lookaheads: &Lookaheads,
    input: &Input,
    beam: f64,
    budget: &mut Budget,
) -> Result<Kept, QueryError> {
    let mut kept = Kept { tokens: vec![false; input.tokens.len()], ..Kept::default() };
    let Some(forest) = Forest::of_input(table, lookaheads, input.clone(), budget)? else {
        return Ok(kept);
    };
    let lanes = Lanes::single(&forest);
    let chart = Chart::new(&forest, &lanes, Weigher::Rules(table, &table.cfg), budget)?;
    for (at, loss) in losses(&chart, beam).into_iter().enumerate() {
        let node = forest.nodes[at];
        let span = input.position(node.from)..input.position(node.to);
        match node.kind {
            _ if loss > beam => kept.pruned |= !chart.values[at].is_zero(),
            Kind::Rest(item) => {
                kept.starts.insert((item, span.start));
                kept.spans.insert((item, span));
            }
            Kind::Token(token) => kept.tokens[token as usize] = true,
            Kind::Begin | Kind::Top => {}
        }
    }
    Ok(kept)
}

/// How far the best parse through each node falls below the best of all, if within the beam.
fn losses(chart: &Chart<Best>, beam: f64) -> Vec<f64> {
    let mut losses = vec![f64::INFINITY; chart.values.len()];
    losses[chart.forest.top()] = 0.0;
    for component in chart.forest.components.iter().rev() {
        let mut is_unsettled = true;
        while std::mem::take(&mut is_unsettled) {
            for node in component.nodes.clone() {
                let (above, best) = (losses[node], chart.values[node].score);
                let vertex = (above <= beam).then_some(Vertex { node: node as u32, lane: 0 });
                for (_, children) in vertex.into_iter().flat_map(|vertex| chart.live_edges(vertex))
                {
                    let score = chart.value(children[0]).score + chart.value(children[1]).score;
                    let loss = above + (best - score).max(0.0);
                    for child in children.map(|child| child.node as usize) {
                        is_unsettled |= loss < losses[child] && child >= component.nodes.start;
                        losses[child] = losses[child].min(loss);
                    }
                }
            }
        }
    }
    losses
}
