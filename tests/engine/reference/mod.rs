//! Naive versions of the maths, which share no code with the engine: textbook item sets, explicit
//! stacks, and iteration where the engine has closed forms.

pub mod pcfg;
pub mod table;

use std::collections::BTreeSet;

/// An upper-case letter is a nonterminal, and `S` is the start. `$` ends a sentence.
#[derive(Clone, Debug)]
pub struct Rule {
    pub lhs: char,
    pub rhs: Vec<char>,
    pub weight: f64,
}

/// The rules that some sentence uses.
pub fn useful(rules: &[Rule]) -> Vec<Rule> {
    let mut productive = BTreeSet::new();
    let derives = |rule: &Rule, known: &BTreeSet<char>| {
        rule.rhs.iter().all(|x| x.is_lowercase() || known.contains(x))
    };
    for rule in rules.iter().cycle().take(rules.len() * rules.len()) {
        if derives(rule, &productive) {
            productive.insert(rule.lhs);
        }
    }
    let mut rules: Vec<Rule> =
        rules.iter().filter(|rule| derives(rule, &productive)).cloned().collect();
    let mut reached = BTreeSet::from(['S']);
    for rule in rules.iter().cycle().take(rules.len() * rules.len()) {
        if reached.contains(&rule.lhs) {
            reached.extend(&rule.rhs);
        }
    }
    rules.retain(|rule| reached.contains(&rule.lhs));
    rules
}
