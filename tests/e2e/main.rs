//! Tests that run the `lrlm` binary as a user would.

mod support;
mod usage;
