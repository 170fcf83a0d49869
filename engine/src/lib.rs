//! The compiler, stack and lattice search inside lrlm.
//!
//! This crate serves the `lrlm` binary and is no stable interface. Programs use `lrlm-client`.

pub mod estimate;
pub mod lattice;
pub mod limits;
pub mod source;
