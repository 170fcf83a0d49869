//! Lattices, and the search that rescores them.

mod graph;
mod labels;
mod options;

pub use graph::{LabelId, Lattice, LatticeError, LatticeParts, Link};
pub use labels::{is_mark, spoken_word};
pub use options::{Hypothesis, RescoreOptions, Rescored, Scales, Word};
