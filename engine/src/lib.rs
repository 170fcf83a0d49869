//! The compiler, stack and lattice search inside lrlm.
//!
//! This crate serves the `lrlm` binary and is no stable interface. Programs use `lrlm-client`.

mod algebra;
pub mod estimate;
pub mod expectation;
pub mod grammar;
mod index;
pub mod lattice;
pub mod limits;
pub mod source;
mod wording;
mod table;
mod ngram;
mod vocabulary;
mod error;
mod stack;
mod vector;
mod weights;
mod work;
