//! The states and transitions of an LR table (Step 1 of Imai and Tanaka's Algorithm 1).

use std::collections::VecDeque;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::closure::Closure;
use super::connections::EarlyFilter;
use super::first_sets::FirstSets;
use super::items::{ItemId, Items};
use super::sets::{SetId, SetPool};
use super::{Connections, Reduce, StateId, TableKind, TableState};
use crate::grammar::{Cfg, Column, Sym};
use crate::limits::{LimitExceeded, MAX_TABLE_ENTRIES, MAX_TABLE_STATES};

/// Builds the states. A transition that `connections` rules out is never followed, so the states
/// behind it are never built.
pub(super) fn build_states(
    cfg: &Cfg,
    items: &Items,
    kind: TableKind,
    connections: Option<&Connections>,
    pool: &mut SetPool,
) -> Result<Vec<TableState>, LimitExceeded> {
    let first_sets = FirstSets::new(cfg, items, pool);
    let filter = connections.map(|table| EarlyFilter::new(table, cfg, &first_sets, pool));
    let closure = Closure::new(items, &first_sets);
    let (states, lookaheads, ids) = (Vec::new(), Vec::new(), HashTable::new());
    let mut automaton = Automaton { items, pool, closure, states, lookaheads, ids, entries: 0 };
    automaton.explore(cfg, kind == TableKind::Lr1, filter.as_ref())?;
    match kind {
        TableKind::Slr => {
            let follow = first_sets.follow(items, automaton.pool);
            for reduce in automaton.states.iter_mut().flat_map(|state| &mut state.reduces) {
                reduce.lookaheads = follow[items[reduce.item].lhs.index()];
            }
        }
        TableKind::Lalr => automaton.propagate_lookaheads(),
        TableKind::Lr1 => {}
    }
    Ok(automaton.states)
}

struct Automaton<'a> {
    items: &'a Items,
    pool: &'a mut SetPool,
    closure: Closure<'a>,
    states: Vec<TableState>,
    /// For each state, the lookaheads of each kernel item.
    lookaheads: Vec<Vec<SetId>>,
    ids: HashTable<(u64, StateId)>,
    entries: usize,
}

impl Automaton<'_> {
    /// In a canonical table, lookaheads tell states apart; otherwise they stay empty for now.
    fn explore(
        &mut self,
        cfg: &Cfg,
        canonical: bool,
        filter: Option<&EarlyFilter>,
    ) -> Result<(), LimitExceeded> {
        let bucket_of = |symbol| match symbol {
            Sym::Column(column) => column.index(),
            Sym::Nonterminal(nonterminal) => cfg.column_count + nonterminal.index(),
        };
        let mut kernels = vec![Vec::new(); cfg.column_count + cfg.nonterminals.len()];
        let mut used = Vec::new();
        self.state_of(&[(self.items.start(), SetId::EMPTY)])?;
        let mut at = 0;
        while let Some(state) = self.states.get(at) {
            let before = (at > 0).then(|| self.items[state.kernel[0]].symbol);
            self.closure.close(&state.kernel);
            if canonical {
                self.closure.spread_lookaheads(&self.lookaheads[at], self.pool);
            }
            for &item in self.closure.members() {
                let lookaheads = self.closure.lookaheads(item);
                if self.items[item].rule.is_some() {
                    self.states[at].reduces.push(Reduce { item, lookaheads });
                }
                for (symbol, child) in self.items.children(item) {
                    let kernel = &mut kernels[bucket_of(symbol)];
                    used.extend(kernel.is_empty().then_some(symbol));
                    kernel.push((child, lookaheads));
                }
            }
            self.states[at].reduces.sort_unstable_by_key(|reduce| reduce.item);
            used.sort_unstable_by_key(|&symbol| bucket_of(symbol));
            for symbol in used.drain(..) {
                let kernel = &mut kernels[bucket_of(symbol)];
                if filter.is_none_or(|filter| filter.allows(before, symbol, self.pool)) {
                    kernel.sort_unstable();
                    self.add_transition(at, symbol, kernel)?;
                }
                kernel.clear();
            }
            self.states[at].shifts.shrink_to_fit();
            self.states[at].gotos.shrink_to_fit();
            at += 1;
        }
        Ok(())
    }

    fn add_transition(
        &mut self,
        from: usize,
        symbol: Sym,
        kernel: &[(ItemId, SetId)],
    ) -> Result<(), LimitExceeded> {
        self.entries += 1;
        let accepts = symbol == Sym::Column(Column::END);
        let target = if accepts { StateId::ACCEPT } else { self.state_of(kernel)? };
        match symbol {
            Sym::Column(column) => self.states[from].shifts.push((column, target)),
            Sym::Nonterminal(nonterminal) => self.states[from].gotos.push((nonterminal, target)),
        }
        LimitExceeded::check(self.entries, MAX_TABLE_ENTRIES, "entries in an LR table")
    }

    fn state_of(&mut self, kernel: &[(ItemId, SetId)]) -> Result<StateId, LimitExceeded> {
        let hash = FxBuildHasher.hash_one(kernel);
        let same = |&(other, id): &(u64, StateId)| {
            let (items, sets) = (&self.states[id.index()].kernel, &self.lookaheads[id.index()]);
            other == hash
                && items.iter().copied().zip(sets.iter().copied()).eq(kernel.iter().copied())
        };
        if let Some(&(_, id)) = self.ids.find(hash, same) {
            return Ok(id);
        }
        let id = StateId::at(self.states.len());
        LimitExceeded::check(id.index() + 1, MAX_TABLE_STATES, "states in an LR table")?;
        self.entries += kernel.len();
        let (kernel, lookaheads) = kernel.iter().copied().unzip();
        self.states.push(TableState { kernel, ..TableState::default() });
        self.lookaheads.push(lookaheads);
        self.ids.insert_unique(hash, (hash, id), |entry| entry.0);
        Ok(id)
    }

    /// LALR lookaheads: each state passes its items' lookaheads on until none grows.
    fn propagate_lookaheads(&mut self) {
        let mut queue: VecDeque<usize> = (0..self.states.len()).collect();
        let mut queued = vec![true; self.states.len()];
        while let Some(at) = queue.pop_front() {
            queued[at] = false;
            self.closure.close(&self.states[at].kernel);
            self.closure.spread_lookaheads(&self.lookaheads[at], self.pool);
            for reduce in &mut self.states[at].reduces {
                reduce.lookaheads = self.closure.lookaheads(reduce.item);
            }
            for target in self.states[at].successors().map(StateId::index) {
                let kernel = &self.states[target].kernel;
                for (&item, set) in kernel.iter().zip(&mut self.lookaheads[target]) {
                    let inherited = self.closure.lookaheads(self.items[item].parent);
                    if self.pool.grow(set, inherited)
                        && !std::mem::replace(&mut queued[target], true)
                    {
                        queue.push_back(target);
                    }
                }
            }
        }
    }
}
