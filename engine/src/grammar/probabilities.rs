//! Totals over a PCFG's derivations.

use super::{Cfg, CfgRule};
use crate::algebra::{Monomial, least_fixed_point};

impl Cfg {
    /// Reweights the rules so that each sentence keeps its share of the derivations that end, and
    /// all derivations end. Returns the probability that one did before.
    pub fn condition_on_ending(&mut self) -> f64 {
        let ending = self.total_probability(|_| true);
        let mut totals = vec![0.0; self.nonterminals.len()];
        for rule in &mut self.rules {
            let below: f64 = rule.nonterminals().map(|used| ending[used.index()]).product();
            rule.probability = (rule.probability * below).max(f64::MIN_POSITIVE);
            totals[rule.lhs.index()] += rule.probability;
        }
        self.rules.iter_mut().for_each(|rule| rule.probability /= totals[rule.lhs.index()]);
        ending[self.start.index()]
    }

    /// The probability that each nonterminal derives the empty string.
    pub fn empty_probabilities(&self) -> Vec<f64> {
        let nullable = self.nullable();
        self.total_probability(|rule| {
            rule.has_no_terminal() && rule.nonterminals().all(|used| nullable[used.index()])
        })
    }

    fn total_probability(&self, counts: impl Fn(&CfgRule) -> bool) -> Vec<f64> {
        let mut equations = vec![Vec::new(); self.nonterminals.len()];
        for rule in self.rules.iter().filter(|rule| counts(rule)) {
            let unknowns = rule.nonterminals().map(|used| used.index()).collect();
            equations[rule.lhs.index()].push(Monomial { coefficient: rule.probability, unknowns });
        }
        least_fixed_point(&equations, 1.0)
    }
}
