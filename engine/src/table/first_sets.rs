//! FIRST, FOLLOW and LAST sets.

use super::items::{ItemId, Items};
use super::sets::{SetId, SetPool};
use crate::grammar::{Cfg, Sym};

/// What can come after the dot of each item. A root's values are its nonterminal's.
pub(super) struct FirstSets {
    pub first: Vec<SetId>,
    pub nullable: Vec<bool>,
}

impl FirstSets {
    pub fn new(cfg: &Cfg, items: &Items, pool: &mut SetPool) -> Self {
        let mut nullable = cfg.nullable();
        nullable.resize(items.len(), false);
        for item in items.ids().rev() {
            let mut children = items.nonterminal_children(item);
            nullable[item.index()] = items[item].rule.is_some()
                || children.any(|(next, child)| nullable[next.index()] && nullable[child.index()]);
        }
        let mut includes = vec![Vec::new(); items.len()];
        let mut own = vec![Vec::new(); items.len()];
        for item in items.ids() {
            for (symbol, child) in items.children(item) {
                match symbol {
                    Sym::Column(column) => own[item.index()].push(column),
                    Sym::Nonterminal(next) => {
                        includes[item.index()].push(ItemId::root(next).index());
                        includes[item.index()]
                            .extend(nullable[next.index()].then(|| child.index()));
                    }
                }
            }
        }
        Self { first: pool.close_over(&includes, &own), nullable }
    }

    /// The columns that can follow each nonterminal: the lookaheads of an SLR table.
    pub fn follow(&self, items: &Items, pool: &mut SetPool) -> Vec<SetId> {
        let roots = items.start().index() + 1;
        let mut includes = vec![Vec::new(); roots];
        let mut starts = vec![Vec::new(); roots];
        for item in items.ids() {
            for (next, child) in items.nonterminal_children(item) {
                starts[next.index()].push(self.first[child.index()]);
                if self.nullable[child.index()] {
                    includes[next.index()].push(items[item].lhs.index());
                }
            }
        }
        let mut own = Vec::new();
        for sets in starts {
            let union = pool.union_of(sets, []);
            own.push(pool.get(union).iter().collect());
        }
        pool.close_over(&includes, &own)
    }

    /// The columns that each nonterminal can end with.
    pub fn last(&self, cfg: &Cfg, pool: &mut SetPool) -> Vec<SetId> {
        let mut includes = vec![Vec::new(); cfg.nonterminals.len()];
        let mut own = vec![Vec::new(); cfg.nonterminals.len()];
        for rule in &cfg.rules {
            for &symbol in rule.rhs.iter().rev() {
                match symbol {
                    Sym::Column(column) => own[rule.lhs.index()].push(column),
                    Sym::Nonterminal(last) => includes[rule.lhs.index()].push(last.index()),
                }
                if !matches!(symbol, Sym::Nonterminal(last) if self.nullable[last.index()]) {
                    break;
                }
            }
        }
        pool.close_over(&includes, &own)
    }
}
