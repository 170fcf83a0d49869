use std::collections::{BTreeMap, BTreeSet};

use lrlm_engine::TableKind;

use super::Rule;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    Shift(usize),
    Reduce(usize),
    Accept,
}

/// A state, a lookahead and an action.
pub type Cell = (usize, char, Action);
/// A rule, a dot and a lookahead.
type Item = (usize, usize, char);

pub struct Table {
    /// The last is `Z -> S`.
    pub rules: Vec<Rule>,
    pub edges: BTreeMap<(usize, char), usize>,
    pub cells: BTreeSet<Cell>,
}

impl Table {
    /// Builds the canonical item sets, and merges those with one core unless `kind` is LR(1).
    pub fn new(rules: &[Rule], kind: TableKind) -> Self {
        let rules = [rules, &[Rule { lhs: 'Z', rhs: vec!['S'], weight: 1.0 }]].concat();
        let mut sets = vec![closure(&rules, [(rules.len() - 1, 0, '$')].into())];
        let mut edges = BTreeMap::new();
        let mut at = 0;
        while at < sets.len() {
            let symbols: BTreeSet<char> =
                sets[at].iter().filter_map(|&(r, dot, _)| rules[r].rhs.get(dot).copied()).collect();
            for symbol in symbols {
                let moved =
                    sets[at].iter().filter(|&&(r, dot, _)| rules[r].rhs.get(dot) == Some(&symbol));
                let next = closure(&rules, moved.map(|&(r, dot, b)| (r, dot + 1, b)).collect());
                if !sets.contains(&next) {
                    sets.push(next.clone());
                }
                edges.insert((at, symbol), sets.iter().position(|set| *set == next).unwrap());
            }
            at += 1;
        }
        let core =
            |set: &BTreeSet<Item>| set.iter().map(|item| (item.0, item.1)).collect::<BTreeSet<_>>();
        let name = |at: usize| match kind {
            TableKind::Lr1 => at,
            _ => sets.iter().position(|set| core(set) == core(&sets[at])).unwrap(),
        };
        let edges: BTreeMap<_, _> =
            edges.into_iter().map(|((from, x), to)| ((name(from), x), name(to))).collect();
        let shifts = edges.iter().filter(|((_, x), _)| x.is_lowercase());
        let mut cells: BTreeSet<Cell> =
            shifts.map(|(&(from, x), &to)| (from, x, Action::Shift(to))).collect();
        for (at, set) in sets.iter().enumerate() {
            for &(r, _, b) in set.iter().filter(|&&(r, dot, _)| dot == rules[r].rhs.len()) {
                let action = if r == rules.len() - 1 { Action::Accept } else { Action::Reduce(r) };
                let follow = sets
                    .iter()
                    .flatten()
                    .filter(|item| rules[item.0].lhs == rules[r].lhs)
                    .map(|item| item.2);
                let lookaheads: Vec<char> =
                    if kind == TableKind::Slr { follow.collect() } else { vec![b] };
                cells.extend(lookaheads.into_iter().map(|b| (name(at), b, action)));
            }
        }
        Self { rules, edges, cells }
    }

    /// `#` for the first state.
    pub fn symbol_before(&self, state: usize) -> char {
        self.edges.iter().find(|edge| *edge.1 == state).map_or('#', |edge| edge.0.1)
    }

    /// Steps 2 and 3 of Algorithm 1.
    pub fn prune(&mut self, connects: impl Fn(char, char) -> bool) {
        let allowed = |&(state, b, _): &Cell| {
            self.symbol_before(state).is_uppercase() || connects(self.symbol_before(state), b)
        };
        self.cells = self.cells.iter().copied().filter(allowed).collect();
        loop {
            let pairs: Vec<(Cell, Cell)> = self
                .cells
                .iter()
                .flat_map(|&a| self.successors(a).into_iter().map(move |b| (a, b)))
                .collect();
            let count = self.cells.len();
            self.cells.retain(|cell| {
                (cell.2 == Action::Accept || pairs.iter().any(|pair| pair.0 == *cell))
                    && (cell.0 == 0 || pairs.iter().any(|pair| pair.1 == *cell))
            });
            if self.cells.len() == count {
                return;
            }
        }
    }

    fn successors(&self, (state, b, action): Cell) -> Vec<Cell> {
        let lands_in = |rule: &Rule, target: usize| {
            let walk = |from: usize| {
                rule.rhs.iter().try_fold(from, |at, &x| self.edges.get(&(at, x)).copied())
            };
            self.edges
                .iter()
                .any(|(&(from, x), &to)| x == rule.lhs && to == target && walk(from) == Some(state))
        };
        let follows = |next: &Cell| match action {
            Action::Shift(to) => next.0 == to,
            Action::Reduce(r) => next.1 == b && lands_in(&self.rules[r], next.0),
            Action::Accept => false,
        };
        self.cells.iter().copied().filter(follows).collect()
    }

    /// Steps 5 to 7.
    pub fn bigram_weight(&self, (state, b, _): Cell, bigram: impl Fn(char, char) -> f64) -> f64 {
        let own = || self.cells.iter().filter(|cell| cell.0 == state);
        let conflicts = own().filter(|cell| cell.1 == b).count() as f64;
        let lookaheads: BTreeSet<char> = own().map(|cell| cell.1).collect();
        match self.symbol_before(state) {
            '#' => bigram('#', b) / conflicts,
            a if a.is_lowercase() => {
                bigram(a, b) / lookaheads.iter().map(|&c| bigram(a, c)).sum::<f64>() / conflicts
            }
            _ => 1.0 / conflicts,
        }
    }

    /// The summed weight of the action sequences that shift exactly `input`. `weight` also hears
    /// where an action lands. `None` if empty rules make too many stacks.
    pub fn mass(&self, input: &[char], weight: impl Fn(Cell, usize) -> f64) -> Option<f64> {
        let mut stacks = BTreeMap::from([(vec![0], 1.0)]);
        for &b in input {
            let mut shifted = BTreeMap::new();
            let floor = 1e-15 * stacks.values().sum::<f64>();
            for round in 0.. {
                let mut reduced = BTreeMap::new();
                for (stack, mass) in stacks.iter().filter(|(_, mass)| **mass > floor) {
                    let top = stack[stack.len() - 1];
                    for &cell in
                        self.cells.range((top, b, Action::Shift(0))..=(top, b, Action::Accept))
                    {
                        let (into, kept, landing) = match cell.2 {
                            Action::Shift(to) => (&mut shifted, stack.len(), to),
                            Action::Accept => (&mut shifted, 0, 0),
                            Action::Reduce(r) => {
                                let kept = stack.len() - self.rules[r].rhs.len();
                                (
                                    &mut reduced,
                                    kept,
                                    self.edges[&(stack[kept - 1], self.rules[r].lhs)],
                                )
                            }
                        };
                        *into.entry([&stack[..kept], &[landing]].concat()).or_insert(0.0) +=
                            mass * weight(cell, landing);
                    }
                }
                stacks = reduced;
                if stacks.is_empty() {
                    break;
                } else if round > 300 || stacks.len() > 300 {
                    return None;
                }
            }
            stacks = shifted;
        }
        Some(stacks.values().sum())
    }
}

fn closure(rules: &[Rule], mut items: BTreeSet<Item>) -> BTreeSet<Item> {
    let mut pending: Vec<Item> = items.iter().copied().collect();
    while let Some((r, dot, b)) = pending.pop() {
        let Some((next, rest)) = rules[r].rhs[dot..].split_first() else { continue };
        for c in first(rules, &[rest, &[b]].concat(), &mut Vec::new()) {
            let predicted = (0..rules.len()).filter(|&other| rules[other].lhs == *next);
            pending.extend(predicted.map(|other| (other, 0, c)).filter(|&item| items.insert(item)));
        }
    }
    items
}

fn first(rules: &[Rule], symbols: &[char], open: &mut Vec<char>) -> BTreeSet<char> {
    let mut found = BTreeSet::new();
    for &symbol in symbols {
        if !symbol.is_uppercase() {
            found.insert(symbol);
        } else if !open.contains(&symbol) {
            open.push(symbol);
            rules
                .iter()
                .filter(|rule| rule.lhs == symbol)
                .for_each(|rule| found.extend(first(rules, &rule.rhs, open)));
        }
        if !is_nullable(rules, symbol, &[]) {
            break;
        }
    }
    found
}

fn is_nullable(rules: &[Rule], symbol: char, open: &[char]) -> bool {
    let is_empty =
        |rule: &Rule| rule.rhs.iter().all(|&x| is_nullable(rules, x, &[open, &[symbol]].concat()));
    !open.contains(&symbol) && rules.iter().any(|rule| rule.lhs == symbol && is_empty(rule))
}
