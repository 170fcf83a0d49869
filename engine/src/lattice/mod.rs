//! Lattices, and the search that rescores them.

mod graph;
mod options;

pub use graph::{LabelId, Lattice, LatticeError, LatticeParts, Link};
pub use options::{Hypothesis, RescoreOptions, Rescored, Scales, Word};
