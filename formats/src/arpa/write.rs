use std::f64::consts::LN_10;
use std::io::{self, Write};

use lrlm_engine::source::NgramTable;

use super::LOG_ZERO;
use crate::quoted;

/// Writes the strictest dialect, which every toolkit reads: tabs, n-grams sorted as the unigrams
/// are, -99 for zero, and no back-off weight on the top order.
pub fn write(table: &NgramTable, out: &mut dyn Write) -> io::Result<()> {
    let is_unwritable =
        |word: &&String| word.is_empty() || word.contains(|c: char| c.is_ascii_whitespace());
    if let Some(word) = table.vocabulary.iter().find(is_unwritable) {
        let cause = format!("an ARPA file cannot hold the word {}", quoted(word));
        return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
    }
    writeln!(out, "\\data\\")?;
    for (n, order) in (1..).zip(&table.orders) {
        writeln!(out, "ngram {n}={}", order.len())?;
    }
    for (n, order) in (1..).zip(&table.orders) {
        writeln!(out, "\n\\{n}-grams:")?;
        let mut ngrams: Vec<_> = order.iter().collect();
        ngrams.sort_unstable_by_key(|&(words, ..)| words);
        for (words, log_prob, log_backoff) in ngrams {
            // Rounding can leave a certain event just above zero, which KenLM refuses.
            write!(out, "{}", log10(log_prob.min(0.0)))?;
            for (position, &word) in words.iter().enumerate() {
                let separator = if position == 0 { '\t' } else { ' ' };
                write!(out, "{separator}{}", table.vocabulary[word as usize])?;
            }
            if n < table.orders.len() {
                write!(out, "\t{}", log10(log_backoff))?;
            }
            writeln!(out)?;
        }
    }
    writeln!(out, "\n\\end\\")
}

/// To eight decimals, and never `-0`.
fn log10(natural: f64) -> f64 {
    ((natural / LN_10).max(LOG_ZERO) * 1e8).round() / 1e8 + 0.0
}
