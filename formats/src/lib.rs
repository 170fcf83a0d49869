//! Readers and writers for the file formats that lrlm takes.
//!
//! A [`Text`] is a decoded file. Each format's `read` turns one into a type of
//! `lrlm_engine::source`, adds to a list of warnings, and fails with the file, line and cause.

mod error;
pub mod text;

pub use error::{Error, Result, Warning, quoted};
pub use text::{Encoding, Text, TextOptions};
