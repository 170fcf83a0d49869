//! Steps 2 to 4 of Imai and Tanaka's Algorithm 1. Steps 5 to 7 are in `weights::bigram_lr`.

use super::items::{ItemId, Items};
use super::sets::{SetId, SetPool};
use super::{Connections, StateId, TableState};
use crate::grammar::Sym;

/// A table that is losing actions. Reduces are traced along the transitions as they were built.
pub(super) struct Pruning<'a> {
    items: &'a Items,
    pool: &'a mut SetPool,
    states: Vec<TableState>,
    /// For each state, the lookaheads of the shifts that remain.
    shifts: Vec<SetId>,
    /// Where each state's kernel items start in a list of them all.
    kernel_starts: Vec<usize>,
    /// For each depth above 0, the states with a kernel item of that depth, and its position.
    kernel_items: Vec<Vec<(StateId, usize)>>,
    predecessors: Vec<Vec<StateId>>,
}

impl<'a> Pruning<'a> {
    pub fn new(items: &'a Items, pool: &'a mut SetPool, states: Vec<TableState>) -> Self {
        let lookaheads = |state: &TableState| state.shifts.iter().map(|shift| shift.0).collect();
        let shifts = states.iter().map(|state| pool.intern(lookaheads(state))).collect();
        let mut kernel_starts = vec![0];
        let mut kernel_items: Vec<Vec<_>> = Vec::new();
        for (at, state) in states.iter().enumerate() {
            kernel_starts.push(kernel_starts[at] + state.kernel.len());
            for (position, &item) in state.kernel.iter().enumerate().filter(|_| at > 0) {
                let depth = items[item].depth as usize;
                kernel_items.resize(kernel_items.len().max(depth), Vec::new());
                kernel_items[depth - 1].push((StateId::at(at), position));
            }
        }
        let predecessors = super::predecessors(&states);
        Self { items, pool, states, shifts, kernel_starts, kernel_items, predecessors }
    }

    /// Step 2, removal of actions: after a shift of a, or at the start, no action has a lookahead
    /// that cannot follow.
    pub fn remove_unconnected_actions(&mut self, connections: &Connections) {
        let rows: Vec<SetId> =
            connections.rows.iter().map(|r| self.pool.intern(r.clone())).collect();
        for at in 0..self.states.len() {
            match self.items[self.states[at].kernel[0]].symbol {
                _ if at == 0 => self.keep_lookaheads(at, rows[0]),
                Sym::Column(shifted) => self.keep_lookaheads(at, rows[shifted.index()]),
                Sym::Nonterminal(_) => false,
            };
        }
    }

    /// Step 3, constraint propagation.
    pub fn propagate_constraints(&mut self) {
        while self.remove_actions_without_successor() | self.remove_actions_without_predecessor() {}
    }

    /// Step 4: drops the states that have no action left, or that nothing leads to.
    pub fn compact(mut self) -> Vec<TableState> {
        let acts: Vec<bool> =
            self.all_lookaheads().iter().map(|&set| set != SetId::EMPTY).collect();
        for (state, &shifts) in self.states.iter_mut().zip(&self.shifts) {
            state.shifts.retain(|shift| self.pool.get(shifts).contains(shift.0));
            state.reduces.retain(|reduce| reduce.lookaheads != SetId::EMPTY);
            state.gotos.retain(|goto| acts[goto.1.index()]);
        }
        let mut reached = vec![false; self.states.len()];
        let mut pending = vec![StateId::START];
        reached[0] = true;
        while let Some(state) = pending.pop() {
            let successors = self.states[state.index()].successors();
            pending.extend(
                successors.filter(|next| !std::mem::replace(&mut reached[next.index()], true)),
            );
        }
        let mut kept = 0;
        let number = |&is_reached: &bool| {
            kept += u32::from(is_reached);
            StateId(kept - 1)
        };
        let new_ids: Vec<StateId> = reached.iter().map(number).collect();
        let mut reached = reached.into_iter();
        self.states.retain(|_| reached.next() == Some(true));
        for state in &mut self.states {
            let shifts = state.shifts.iter_mut().map(|shift| &mut shift.1);
            for target in shifts.chain(state.gotos.iter_mut().map(|goto| &mut goto.1)) {
                *target = new_ids.get(target.index()).copied().unwrap_or(StateId::ACCEPT);
            }
        }
        self.states
    }

    fn remove_actions_without_successor(&mut self) -> bool {
        let acts = self.all_lookaheads();
        // For each kernel item: the lookaheads with an action in some state where its reduce lands.
        let mut landing = vec![SetId::EMPTY; self.kernel_starts[self.states.len()]];
        let after_reduce = |landing: &[SetId], state: StateId, item: ItemId| match place(
            self.items,
            &self.states,
            &self.kernel_starts,
            state,
            item,
        ) {
            Place::Kernel(at) => landing[at],
            Place::Goto(target) => acts[target.index()],
            Place::Nowhere => SetId::EMPTY,
        };
        for &(state, position) in self.kernel_items.iter().flatten() {
            let parent = self.items[self.states[state.index()].kernel[position]].parent;
            let mut set = SetId::EMPTY;
            for &below in &self.predecessors[state.index()] {
                self.pool.grow(&mut set, after_reduce(&landing, below, parent));
            }
            landing[self.kernel_starts[state.index()] + position] = set;
        }
        let mut kept = Vec::new();
        for (at, state) in self.states.iter().enumerate() {
            for reduce in &state.reduces {
                let succeeded = after_reduce(&landing, StateId::at(at), reduce.item);
                kept.push(self.pool.intersection(reduce.lookaheads, succeeded));
            }
        }

        let mut changed = false;
        for (reduce, kept) in self.states.iter_mut().flat_map(|s| &mut s.reduces).zip(kept) {
            changed |= std::mem::replace(&mut reduce.lookaheads, kept) != kept;
        }
        for (state, shifts) in self.states.iter().zip(&mut self.shifts) {
            let leads_on = |target: StateId| acts.get(target.index()) != Some(&SetId::EMPTY);
            let live = state.shifts.iter().filter(|shift| leads_on(shift.1)).map(|shift| shift.0);
            let live = self.pool.intern(live.collect());
            let kept = self.pool.intersection(*shifts, live);
            changed |= std::mem::replace(shifts, kept) != kept;
        }
        changed
    }

    fn remove_actions_without_predecessor(&mut self) -> bool {
        // The lookaheads of the reduces that pop through each kernel item, or land in each state.
        let mut passing = vec![SetId::EMPTY; self.kernel_starts[self.states.len()]];
        let mut arriving = vec![SetId::EMPTY; self.states.len()];
        let mut send = |passing: &mut [SetId], state: StateId, item: ItemId, set: SetId| {
            match place(self.items, &self.states, &self.kernel_starts, state, item) {
                Place::Kernel(at) => self.pool.grow(&mut passing[at], set),
                Place::Goto(target) => self.pool.grow(&mut arriving[target.index()], set),
                Place::Nowhere => false,
            };
        };
        for (at, state) in self.states.iter().enumerate() {
            for reduce in &state.reduces {
                send(&mut passing, StateId::at(at), reduce.item, reduce.lookaheads);
            }
        }
        for &(state, position) in self.kernel_items.iter().rev().flatten() {
            let parent = self.items[self.states[state.index()].kernel[position]].parent;
            let set = passing[self.kernel_starts[state.index()] + position];
            for &below in &self.predecessors[state.index()] {
                send(&mut passing, below, parent, set);
            }
        }

        let mut changed = false;
        for (at, &arriving) in arriving.iter().enumerate().skip(1) {
            changed |= match self.items[self.states[at].kernel[0]].symbol {
                Sym::Nonterminal(_) => self.keep_lookaheads(at, arriving),
                Sym::Column(column) => {
                    let shifts =
                        |from: &StateId| self.pool.get(self.shifts[from.index()]).contains(column);
                    !self.predecessors[at].iter().any(shifts)
                        && self.keep_lookaheads(at, SetId::EMPTY)
                }
            };
        }
        changed
    }

    /// For each state, the lookaheads on which it has an action.
    fn all_lookaheads(&mut self) -> Vec<SetId> {
        let mut sets = self.shifts.clone();
        for (state, set) in self.states.iter().zip(&mut sets) {
            for reduce in &state.reduces {
                self.pool.grow(set, reduce.lookaheads);
            }
        }
        sets
    }

    fn keep_lookaheads(&mut self, state: usize, allowed: SetId) -> bool {
        let reduces = self.states[state].reduces.iter_mut().map(|reduce| &mut reduce.lookaheads);
        let mut changed = false;
        for set in reduces.chain([&mut self.shifts[state]]) {
            let kept = self.pool.intersection(*set, allowed);
            changed |= std::mem::replace(set, kept) != kept;
        }
        changed
    }
}

/// Where a reduce stands when it has popped down to an item of a state.
enum Place {
    Kernel(usize),
    Goto(StateId),
    Nowhere,
}

fn place(
    items: &Items,
    states: &[TableState],
    starts: &[usize],
    id: StateId,
    item: ItemId,
) -> Place {
    let state = &states[id.index()];
    let found = if items[item].depth == 0 {
        state.goto(items[item].lhs).map(Place::Goto)
    } else {
        state.kernel_position(item).map(|position| Place::Kernel(starts[id.index()] + position))
    };
    found.unwrap_or(Place::Nowhere)
}
