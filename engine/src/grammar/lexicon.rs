//! Joins a lexicon to a grammar that was read apart from it.

use std::collections::BTreeSet;

use crate::source::{Grammar, LexiconEntry, Symbol};
use crate::wording::some_of;

impl Grammar {
    /// Where no rule names any of the lexicon's preterminals, the grammar's words of those names
    /// stand for them. JSGF and SRGS have no other way to write one.
    pub fn add_lexicon(&mut self, lexicon: Vec<LexiconEntry>, warnings: &mut Vec<String>) {
        let mut unused: BTreeSet<&String> = lexicon.iter().map(|e| &e.preterminal).collect();
        let tags = unused.clone();
        let is_tag = |symbol: &Symbol| matches!(symbol, Symbol::Name(name) if tags.contains(name));
        let names_tags = self.rules.iter().flat_map(|rule| &rule.rhs).any(is_tag);
        for symbol in self.rules.iter_mut().flat_map(|rule| &mut rule.rhs) {
            if let Symbol::Word(word) = symbol
                && !names_tags
                && tags.contains(word)
            {
                *symbol = Symbol::Name(std::mem::take(word));
            }
            if let Symbol::Name(name) = symbol {
                unused.remove(name);
            }
        }
        if !unused.is_empty() {
            let names = some_of(unused);
            warnings.push(format!("the lexicon's words for {names} are unused: no rule names it"));
        }
        self.lexicon.extend(lexicon);
    }
}
