//! The compiler, stack and lattice search inside lrlm.
//!
//! This crate serves the `lrlm` binary and is no stable interface. Programs use `lrlm-client`.

mod algebra;
mod compile;
mod error;
pub mod estimate;
pub mod expectation;
mod forest;
pub mod generate;
pub mod grammar;
mod index;
pub mod lattice;
pub mod limits;
mod lists;
mod mixture;
mod model;
mod ngram;
mod session;
pub mod source;
mod stack;
mod table;
mod train;
mod vector;
mod vocabulary;
mod weights;
mod wording;
mod work;

pub use compile::{
    CompileError, CompileOptions, Coverage, HeldOut, HeldOutSource, Report, Sources, compile,
};
pub use error::QueryError;
pub use forest::{ParseCount, ParseOptions, ParseTree, Parses, Piece};
pub use model::{
    ActionView, Conflict, Description, FORMAT_VERSION, Level, Model, ModelFileError, RowView,
    TableView,
};
pub use session::{
    Distribution, EXACT_RANKS, Evaluation, Score, Session, SessionLimits, SessionOptions,
    SessionStats, State, Step,
};
pub use table::{TableKind, TableSize};
pub use vocabulary::{TokenId, Vocabulary};
pub use weights::{Smoothing, Weighting};
