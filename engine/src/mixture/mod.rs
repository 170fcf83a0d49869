//! The open model: the grammar and an n-gram, mixed word by word.

mod open;

use bincode::{Decode, Encode};

pub(crate) use open::Open;

#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Mixture {
    pub grammar_share: f64,
}

impl Default for Mixture {
    fn default() -> Self {
        Self { grammar_share: 0.4 }
    }
}

impl Mixture {
    pub fn is_valid(&self) -> bool {
        (0.0..1.0).contains(&self.grammar_share)
    }
}
