//! What the readers share: numbering nodes and labels, and reading numbers.

use lrlm_engine::lattice::{LabelId, Lattice, LatticeError, LatticeParts};
use lrlm_engine::limits::{MAX_LATTICE_LINKS, MAX_LATTICE_SCORE};
use rustc_hash::FxHashMap;

use crate::{Result, Text, quoted};

/// Stands for the log of zero, as in HTK. The link stays, since its score may yet be replaced.
pub(super) const LOG_ZERO: f64 = -1e10;

#[derive(Default)]
pub(super) struct Builder {
    pub parts: LatticeParts,
    nodes: FxHashMap<u32, u32>,
    labels: FxHashMap<Box<str>, LabelId>,
}

impl Builder {
    /// The node that the file calls `number`. Numbers may have gaps, so they size nothing.
    pub fn node(&mut self, number: u32) -> u32 {
        *self.nodes.entry(number).or_insert_with(|| {
            self.parts.node_count += 1;
            self.parts.node_count as u32 - 1
        })
    }

    pub fn known_node(&self, number: u32) -> Option<u32> {
        self.nodes.get(&number).copied()
    }

    /// A node that the file does not have.
    pub fn extra_node(&mut self) -> u32 {
        self.parts.node_count += 1;
        self.parts.node_count as u32 - 1
    }

    /// What the file calls `node`.
    pub fn number_of(&self, node: u32) -> u32 {
        self.nodes.iter().find(|&(_, &dense)| dense == node).map_or(node, |(&number, _)| number)
    }

    pub fn label(&mut self, text: &str) -> LabelId {
        if let Some(&label) = self.labels.get(text) {
            return label;
        }
        let label = LabelId(self.parts.labels.len() as u32);
        self.parts.labels.push(text.to_owned());
        self.labels.insert(text.into(), label);
        label
    }

    pub fn check_size(&self, text: &Text, line: usize) -> Result<()> {
        let size = self.parts.links.len().max(self.parts.node_count);
        text.check_limit(line, size, MAX_LATTICE_LINKS, "links or nodes in a lattice")
    }

    pub fn finish(mut self, text: &Text) -> Result<Lattice> {
        let id = quoted(&self.parts.id);
        Lattice::new(std::mem::take(&mut self.parts)).map_err(|error| {
            let error = match error {
                LatticeError::Cycle(node) => LatticeError::Cycle(self.number_of(node)),
                other => other,
            };
            text.file_error(format!("{id}: {error}"))
        })
    }
}

/// A node's number or a count. The error is a cause without its place.
pub(super) fn whole_number(text: &str, what: &str) -> Result<u32, String> {
    text.parse().map_err(|_| {
        format!("{what} is {}, which is no whole number from 0 to {}", quoted(text), u32::MAX)
    })
}

pub(super) fn finite_number(text: &str, what: &str) -> Result<f64, String> {
    text.parse().ok().filter(|value: &f64| value.abs() <= MAX_LATTICE_SCORE).ok_or_else(|| {
        let hint = if text.contains(',') { "; write a decimal point, not a comma" } else { "" };
        format!(
            "{what} is {}, which is no number within ±{MAX_LATTICE_SCORE:e}{hint}",
            quoted(text)
        )
    })
}

/// A log probability, where minus infinity is allowed.
pub(super) fn log_score(text: &str, what: &str) -> Result<f64, String> {
    finite_number(text, what).or_else(|cause| match text.parse() {
        Ok(f64::NEG_INFINITY) => Ok(LOG_ZERO),
        _ => Err(cause),
    })
}
