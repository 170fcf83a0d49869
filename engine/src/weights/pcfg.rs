//! The `pcfg` weighting. A reduce carries its rule's probability; what the rules still open on the
//! stack will add comes from the left-corner closure (Jelinek and Lafferty, 1991; Stolcke, 1995).
//! The grammar must be consistent.

use std::sync::OnceLock;

use super::{Rows, flat_rows};
use crate::algebra::{Scaled, SparseVector, solve_linear};
use crate::grammar::{Column, NonterminalId, Sym};
use crate::table::{ItemId, StateId, Table};
use crate::vector::{Vector, View};

pub(super) fn rows(table: &Table, state: StateId) -> Rows {
    flat_rows(table, state, |reduce| rule_probability(table, reduce.item))
}

fn rule_probability(table: &Table, item: ItemId) -> f64 {
    table.items[item].rule.map_or(0.0, |rule| table.cfg.rules[rule.index()].probability)
}

/// For one goto of a state: each kernel position, with the expected number of times that it
/// predicts the goto's nonterminal.
type Predictors = Vec<(u32, f64)>;

#[derive(Debug)]
pub(crate) struct LeftCorners {
    /// For each item, the probability of the rules that it stands for.
    mass: Vec<f64>,
    empty: Vec<f64>,
    /// For each nonterminal, the expected number of times that each is on its leftmost branch.
    closure: Vec<Vec<(u32, f64)>>,
    /// For each item, the weight of each column coming first after the dot.
    first: Vec<OnceLock<Vector>>,
    predictors: Vec<OnceLock<Vec<Predictors>>>,
}

impl LeftCorners {
    pub(super) fn new(table: &Table) -> Self {
        let items = &table.items;
        let mut mass: Vec<f64> = items.ids().map(|item| rule_probability(table, item)).collect();
        for item in items.ids().rev().filter(|&item| items[item].depth > 0) {
            if items[item].symbol == Sym::Column(Column::END) {
                mass[item.index()] = 1.0;
            }
            mass[items[item].parent.index()] += mass[item.index()];
        }
        let roots = || items.ids().take(items.start().index());

        let corners =
            |root| items.nonterminal_children(root).map(|(a, c)| (a.index(), mass[c.index()]));
        let mut closure: Vec<SparseVector> = roots().map(|root| [(root.0, 1.0)].into()).collect();
        solve_linear(roots().map(|root| corners(root).collect()).collect(), &mut closure);

        let mut corners = Self {
            mass,
            empty: table.cfg.empty_probabilities(),
            closure: closure.into_iter().map(|row| row.into_iter().collect()).collect(),
            first: items.ids().map(|_| OnceLock::new()).collect(),
            predictors: table.state_ids().map(|_| OnceLock::new()).collect(),
        };
        let (mut first, rows): (Vec<_>, Vec<_>) =
            roots().map(|root| corners.first_symbols(table, root)).unzip();
        solve_linear(rows, &mut first);
        for (known, first) in corners.first.iter_mut().zip(first) {
            *known = OnceLock::from(to_vector(first));
        }
        corners
    }

    pub fn mass(&self, item: ItemId) -> f64 {
        self.mass[item.index()]
    }

    #[inline]
    pub fn first(&self, table: &Table, item: ItemId) -> View<'_> {
        let compute = || {
            let (mut first, nonterminals) = self.first_symbols(table, item);
            for (nonterminal, weight) in nonterminals {
                for (column, value) in self.first(table, ItemId::at(nonterminal)).iter() {
                    first.entry(column.0).or_default().add_scaled(&weight, &value);
                }
            }
            to_vector(first)
        };
        self.first[item.index()].get_or_init(compute).view()
    }

    /// How strongly each kernel item of `state` predicts `nonterminal`.
    pub fn predictors(
        &self,
        table: &Table,
        state: StateId,
        nonterminal: NonterminalId,
    ) -> &[(u32, f64)] {
        let gotos = &table[state].gotos;
        let position = |nonterminal| gotos.binary_search_by_key(&nonterminal, |goto| goto.0).ok();
        let compute = || {
            let mut all = vec![Predictors::new(); gotos.len()];
            for (at, &item) in (0..).zip(&table[state].kernel) {
                for (next, child) in table.items.nonterminal_children(item) {
                    for &(corner, expected) in &self.closure[next.index()] {
                        let Some(goto) = position(NonterminalId(corner)) else { continue };
                        match all[goto].last_mut() {
                            Some((last, weight)) if *last == at => {
                                *weight += self.mass(child) * expected
                            }
                            _ => all[goto].push((at, self.mass(child) * expected)),
                        }
                    }
                }
            }
            all
        };
        position(nonterminal)
            .map_or(&[], |at| &self.predictors[state.index()].get_or_init(compute)[at])
    }

    /// The columns and the nonterminals that can give the first token after the dot, each with the
    /// weight of getting to it past empty nonterminals.
    fn first_symbols(&self, table: &Table, item: ItemId) -> (SparseVector, Vec<(usize, f64)>) {
        let (mut columns, mut nonterminals) = (SparseVector::new(), Vec::new());
        let mut pending = vec![(item, 1.0)];
        while let Some((item, weight)) = pending.pop() {
            for (symbol, child) in table.items.children(item) {
                match symbol {
                    Sym::Column(column) => {
                        *columns.entry(column.0).or_default() += weight * self.mass(child)
                    }
                    Sym::Nonterminal(next) => {
                        nonterminals.push((next.index(), weight * self.mass(child)));
                        let empty = self.empty[next.index()];
                        pending.extend((empty > 0.0).then_some((child, weight * empty)));
                    }
                }
            }
        }
        (columns, nonterminals)
    }
}

fn to_vector(sparse: SparseVector) -> Vector {
    sparse.into_iter().map(|(column, value)| (Column(column), value)).collect()
}
