use std::collections::BTreeMap;

use super::Rule;

/// The probability that `S` derives a string that starts with `input` or, if that ends in `$`, is
/// the rest of it. `None` if the iteration is too slow to settle.
pub fn mass(rules: &[Rule], input: &[char]) -> Option<f64> {
    // Derivations between the states of an automaton, whose last state loops on any token.
    let (tokens, is_open) =
        input.strip_suffix(&['$']).map_or((input, true), |tokens| (tokens, false));
    let last = tokens.len();
    let total = |lhs: char| {
        rules.iter().filter(|rule| rule.lhs == lhs).map(|rule| rule.weight).sum::<f64>()
    };
    let mut inside: BTreeMap<(char, usize, usize), f64> = BTreeMap::new();
    for _ in 0..400 {
        let span = |symbol: char, from: usize, to: usize| match symbol.is_lowercase() {
            true => {
                f64::from((to == from + 1 && tokens[from] == symbol) || (is_open && from == last))
            }
            false => inside.get(&(symbol, from, to)).copied().unwrap_or(0.0),
        };
        let mut next = BTreeMap::new();
        for (rule, from) in rules.iter().flat_map(|rule| (0..=last).map(move |from| (rule, from))) {
            let mut reach = vec![0.0; last + 1];
            reach[from] = rule.weight / total(rule.lhs);
            for &symbol in &rule.rhs {
                reach = (0..=last)
                    .map(|to| (from..=to).map(|at| reach[at] * span(symbol, at, to)).sum())
                    .collect();
            }
            (from..=last)
                .for_each(|to| *next.entry((rule.lhs, from, to)).or_insert(0.0) += reach[to]);
        }
        if next.iter().all(|(key, value)| value - inside.get(key).unwrap_or(&0.0) <= 1e-12 * value)
        {
            return Some(next[&('S', 0, last)]);
        }
        inside = next;
    }
    None
}
