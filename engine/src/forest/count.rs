//! The exact number of parses.

use std::fmt;

use num_bigint::BigUint;

use super::inside::{Best, Chart, Semiring};
use super::lanes::{Lanes, Vertex};
use super::{Budget, Forest};
use crate::error::QueryError;
use crate::table::Table;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ParseCount {
    Finite(BigUint),
    /// Some phrase of the sentence derives itself.
    Infinite,
}

impl Default for ParseCount {
    fn default() -> Self {
        Self::Finite(BigUint::ZERO)
    }
}

impl fmt::Display for ParseCount {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Finite(count) => count.fmt(f),
            Self::Infinite => f.write_str("infinite"),
        }
    }
}

const UNSEEN: u32 = u32::MAX;
const OPEN: u32 = u32::MAX - 1;

/// Counts depth first. With a chart, only the derivations that have some weight.
pub(super) fn count(
    table: &Table,
    forest: &Forest,
    lanes: &Lanes,
    chart: Option<&Chart<Best>>,
    budget: &mut Budget,
) -> Result<ParseCount, QueryError> {
    if chart.is_some_and(|chart| chart.top().is_zero()) {
        return Ok(ParseCount::default());
    }
    let open = |vertex: Vertex| {
        let is_leaf = match chart {
            Some(chart) => chart.leaf_weight(vertex).is_some_and(|weight| weight > 0.0),
            None => forest.leaf(table, lanes, vertex).is_some(),
        };
        (vertex, forest.edges_of(vertex.node as usize), BigUint::from(is_leaf))
    };
    let mut numbers = vec![UNSEEN; lanes.len()];
    let (mut counts, mut bytes) = (Vec::<BigUint>::new(), forest.bytes());
    let mut path = vec![open(Vertex { node: forest.top() as u32, lane: 0 })];
    while let Some((vertex, edges, sum)) = path.last_mut() {
        let Some(edge) = edges.clone().next() else {
            numbers[lanes.index(*vertex)] = counts.len() as u32;
            bytes += size_of::<BigUint>() + sum.bits() as usize / 8;
            budget.check_bytes(bytes)?;
            counts.push(std::mem::take(sum));
            path.pop();
            continue;
        };
        let children = match chart {
            Some(chart) => chart.follow_live(edge, vertex.lane),
            None => lanes.follow(forest.edges[edge], vertex.lane),
        };
        budget.work.spend(2)?;
        if let Some(children) = children {
            let known = children.map(|child| numbers[lanes.index(child)]);
            if known.contains(&OPEN) {
                return Ok(ParseCount::Infinite);
            } else if let Some(side) = known.iter().position(|&number| number == UNSEEN) {
                numbers[lanes.index(children[side])] = OPEN;
                path.push(open(children[side]));
                continue;
            }
            let [left, right] = known.map(|number| &counts[number as usize]);
            budget
                .work
                .spend(4 + ((1 + left.bits() / 64) * (1 + right.bits() / 64) / 8) as usize)?;
            *sum += left * right;
        }
        edges.start += 1;
    }
    Ok(ParseCount::Finite(counts.pop().unwrap_or_default()))
}
