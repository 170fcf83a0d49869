//! The closure of a kernel, with or without lookaheads.

use super::first_sets::FirstSets;
use super::items::{ItemId, Items};
use super::sets::{SetId, SetPool};

/// The items of one state. Its buffers serve one state after another.
pub(super) struct Closure<'a> {
    items: &'a Items,
    first_sets: &'a FirstSets,
    /// The kernel, then the root of each nonterminal that it predicts.
    members: Vec<ItemId>,
    is_member: Vec<bool>,
    lookaheads: Vec<SetId>,
    pending: Vec<ItemId>,
}

impl<'a> Closure<'a> {
    pub fn new(items: &'a Items, first_sets: &'a FirstSets) -> Self {
        let (is_member, lookaheads) = (vec![false; items.len()], vec![SetId::EMPTY; items.len()]);
        Self { items, first_sets, members: Vec::new(), is_member, lookaheads, pending: Vec::new() }
    }

    pub fn members(&self) -> &[ItemId] {
        &self.members
    }

    /// Empty until `spread_lookaheads` has run, and for an item outside the state.
    pub fn lookaheads(&self, item: ItemId) -> SetId {
        self.lookaheads[item.index()]
    }

    pub fn close(&mut self, kernel: &[ItemId]) {
        for item in self.members.drain(..) {
            self.is_member[item.index()] = false;
            self.lookaheads[item.index()] = SetId::EMPTY;
        }
        self.members.extend(kernel);
        let mut at = 0;
        while let Some(&item) = self.members.get(at) {
            for (next, _) in self.items.nonterminal_children(item) {
                if !std::mem::replace(&mut self.is_member[next.index()], true) {
                    self.members.push(ItemId::root(next));
                }
            }
            at += 1;
        }
    }

    /// Gives each predicted nonterminal its lookaheads, from those of the kernel.
    pub fn spread_lookaheads(&mut self, of_kernel: &[SetId], pool: &mut SetPool) {
        for (item, &set) in self.members.iter().zip(of_kernel) {
            self.lookaheads[item.index()] = set;
        }
        for &item in &self.members {
            for (next, child) in self.items.nonterminal_children(item) {
                pool.grow(&mut self.lookaheads[next.index()], self.first_sets.first[child.index()]);
            }
        }
        self.pending.extend(self.members.iter().rev());
        while let Some(item) = self.pending.pop() {
            let inherited = self.lookaheads[item.index()];
            for (next, child) in self.items.nonterminal_children(item) {
                if self.first_sets.nullable[child.index()]
                    && pool.grow(&mut self.lookaheads[next.index()], inherited)
                {
                    self.pending.push(ItemId::root(next));
                }
            }
        }
    }
}
