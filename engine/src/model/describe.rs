//! A model's sizes and its table's conflicts.

use std::collections::VecDeque;

use super::Model;
use super::table_view::{column_names, rule_text};
use crate::grammar::{Cfg, Column, Sym};
use crate::table::{StateId, Table, TableKind, TableSize};
use crate::weights::Weighting;

/// An example longer than this would show nothing more.
const LONGEST_EXAMPLE: usize = 200;

#[derive(Clone, Debug, Default)]
pub struct Description {
    pub table_kind: Option<TableKind>,
    pub weighting: Option<Weighting>,
    pub size: TableSize,
    /// The size before Steps 2 to 4 of Algorithm 1, if they ran.
    pub size_before_pruning: Option<TableSize>,
    pub rules: usize,
    pub nonterminals: usize,
    pub preterminals: usize,
    /// Without `</s>` and `<unk>`.
    pub words: usize,
    pub ngram_order: Option<usize>,
    pub ngrams: usize,
    /// The pairs of a state and a lookahead that have several actions.
    pub conflict_count: usize,
    /// One conflict each from the states nearest the start.
    pub conflicts: Vec<Conflict>,
}

#[derive(Clone, Debug)]
pub struct Conflict {
    pub state: usize,
    pub lookahead: String,
    /// "shift", "accept", or "reduce A -> B c".
    pub actions: Vec<String>,
    /// A short input that reaches the state, without the lookahead.
    pub example: Vec<String>,
}

impl Model {
    pub fn describe(&self, max_conflicts: usize) -> Description {
        let ngram = self.words.ngram.as_ref();
        let mut description = Description {
            words: self.words.vocabulary.len() - 2,
            ngram_order: ngram.map(|ngram| ngram.order()),
            ngrams: ngram.map_or(0, |ngram| ngram.ngram_count()),
            weighting: self.weighting(),
            ..Description::default()
        };
        if let Some(table) = self.grammar.as_ref().map(|grammar| &grammar.table) {
            description.table_kind = Some(table.data.kind);
            description.size = table.size();
            description.size_before_pruning = table.data.size_before_pruning;
            let listed = table.cfg.preterminals.len() - table.cfg.column_count;
            description.rules = table.cfg.rules.len() + listed;
            description.nonterminals = table.cfg.nonterminals.len();
            description.preterminals = table.cfg.preterminals.len() - 1;
            (description.conflict_count, description.conflicts) = conflicts(table, max_conflicts);
        }
        description
    }
}

fn conflicts(table: &Table, max_listed: usize) -> (usize, Vec<Conflict>) {
    let (mut count, mut found) = (0, Vec::new());
    for state in table.state_ids() {
        let columns = table.conflicts(state);
        count += columns.len();
        if found.len() < max_listed {
            found.extend(columns.iter().next().map(|column| (state, column)));
        }
    }
    if found.is_empty() {
        return (count, Vec::new());
    }
    let (names, examples) = (column_names(&table.cfg), Examples::new(table));
    let describe = |(state, lookahead): (StateId, Column)| {
        let shift = table[state]
            .shift(lookahead)
            .map(|to| if to == StateId::ACCEPT { "accept" } else { "shift" });
        let reduces =
            table[state].reduces.iter().filter(|r| table.lookaheads(r).contains(lookahead));
        let rules = reduces.filter_map(|reduce| table.items[reduce.item].rule);
        let reduces = rules.map(|rule| format!("reduce {}", rule_text(&table.cfg, &names, rule)));
        Conflict {
            state: state.index(),
            lookahead: examples.words[lookahead.index()].to_owned(),
            actions: shift.map(str::to_owned).into_iter().chain(reduces).collect(),
            example: examples.reaching(state),
        }
    };
    (count, found.into_iter().map(describe).collect())
}

struct Examples<'a> {
    table: &'a Table,
    /// One word of each column.
    words: Vec<&'a str>,
    shortest: Vec<Vec<Column>>,
    /// The state before each on a shortest path from the start.
    before: Vec<Option<StateId>>,
}

impl<'a> Examples<'a> {
    fn new(table: &'a Table) -> Self {
        let mut words = vec![""; table.cfg.column_count];
        for preterminal in table.cfg.preterminals.iter().rev() {
            words[preterminal.column.index()] =
                preterminal.words.first().map_or("", |word| &word.0);
        }
        let mut before = vec![None; table.state_count()];
        let mut queue = VecDeque::from([StateId::START]);
        while let Some(state) = queue.pop_front() {
            for next in table[state].successors() {
                if before[next.index()].is_none() {
                    before[next.index()] = Some(state);
                    queue.push_back(next);
                }
            }
        }
        Self { table, words, shortest: shortest_yields(&table.cfg), before }
    }

    fn reaching(&self, state: StateId) -> Vec<String> {
        let path = std::iter::successors(Some(state), |state| self.before[state.index()]);
        let mut symbols: Vec<Sym> =
            path.filter_map(|state| self.table.symbol_before(state)).collect();
        symbols.reverse();
        let columns = spell(&symbols, |nonterminal| &self.shortest[nonterminal]);
        columns.iter().map(|column| self.words[column.index()].to_owned()).collect()
    }
}

fn spell<'a>(symbols: &'a [Sym], of_nonterminal: impl Fn(usize) -> &'a [Column]) -> Vec<Column> {
    let columns = symbols.iter().flat_map(|symbol| match symbol {
        Sym::Column(column) => std::slice::from_ref(column),
        Sym::Nonterminal(nonterminal) => of_nonterminal(nonterminal.index()),
    });
    columns.take(LONGEST_EXAMPLE).copied().collect()
}

/// A shortest string of each nonterminal.
fn shortest_yields(cfg: &Cfg) -> Vec<Vec<Column>> {
    let mut users = vec![Vec::new(); cfg.nonterminals.len()];
    cfg.rules
        .iter()
        .for_each(|rule| rule.nonterminals().for_each(|used| users[used.index()].push(rule)));
    let mut shortest: Vec<Option<Vec<Column>>> = vec![None; cfg.nonterminals.len()];
    let mut queue: VecDeque<_> = cfg.rules.iter().collect();
    while let Some(rule) = queue.pop_front() {
        if rule.nonterminals().all(|used| shortest[used.index()].is_some()) {
            let string = spell(&rule.rhs, |used| shortest[used].as_deref().unwrap_or_default());
            if shortest[rule.lhs.index()].as_ref().is_none_or(|known| string.len() < known.len()) {
                shortest[rule.lhs.index()] = Some(string);
                queue.extend(&users[rule.lhs.index()]);
            }
        }
    }
    shortest.into_iter().map(Option::unwrap_or_default).collect()
}
