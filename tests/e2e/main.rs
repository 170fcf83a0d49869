//! Tests that run the `lrlm` binary as a user would.

mod compile;
mod ngram;
mod queries;
mod rescore;
mod support;
mod usage;
