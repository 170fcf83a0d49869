//! Tests that run the `lrlm` binary as a user would.

mod ngram;
mod support;
mod usage;
