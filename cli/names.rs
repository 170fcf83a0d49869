//! What flags and output call the engine's choices.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use lrlm_engine::{TableKind, Weighting};

pub trait Named: Copy + PartialEq + Send + Sync + 'static {
    const NAMES: &[(&str, Self)];

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }

    fn parser() -> impl TypedValueParser<Value = Self> {
        PossibleValuesParser::new(Self::NAMES.iter().map(|entry| entry.0)).try_map(|name| {
            let entry = Self::NAMES.iter().find(|entry| entry.0 == name);
            entry.map(|entry| entry.1).ok_or("not one of the choices")
        })
    }
}

impl Named for TableKind {
    const NAMES: &[(&str, Self)] = &[("slr", Self::Slr), ("lalr", Self::Lalr), ("lr1", Self::Lr1)];
}

impl Named for Weighting {
    const NAMES: &[(&str, Self)] = Weighting::NAMES;
}
