//! Word error rates, and how far they can be trusted.

use std::ops::AddAssign;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const RESAMPLES: usize = 10_000;
/// Fixed, so that a figure can be reproduced.
const SEED: u64 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WordErrors {
    pub substitutions: u64,
    pub deletions: u64,
    pub insertions: u64,
    /// Words of the reference.
    pub words: u64,
}

impl WordErrors {
    /// The fewest edits that turn `reference` into `hypothesis`.
    pub fn count(reference: &[impl AsRef<str>], hypothesis: &[impl AsRef<str>]) -> Self {
        let none = Self { words: reference.len() as u64, ..Self::default() };
        let mut row: Vec<Self> =
            (0..=hypothesis.len() as u64).map(|insertions| Self { insertions, ..none }).collect();
        for truth in reference {
            let mut diagonal = row[0];
            row[0].deletions += 1;
            for (column, word) in hypothesis.iter().enumerate() {
                let (left, above) = (row[column], row[column + 1]);
                diagonal.substitutions += u64::from(word.as_ref() != truth.as_ref());
                let deleted = Self { deletions: above.deletions + 1, ..above };
                let inserted = Self { insertions: left.insertions + 1, ..left };
                let cheaper = |a: Self, b: Self| if b.total() < a.total() { b } else { a };
                row[column + 1] = cheaper(cheaper(diagonal, deleted), inserted);
                diagonal = above;
            }
        }
        row[hypothesis.len()]
    }

    pub fn total(&self) -> u64 {
        self.substitutions + self.deletions + self.insertions
    }

    /// Errors for each word of the reference.
    pub fn rate(&self) -> f64 {
        self.total() as f64 / self.words.max(1) as f64
    }
}

impl AddAssign for WordErrors {
    fn add_assign(&mut self, other: Self) {
        self.substitutions += other.substitutions;
        self.deletions += other.deletions;
        self.insertions += other.insertions;
        self.words += other.words;
    }
}

/// The 95% percentile bootstrap interval of a ratio of sums, such as errors over words.
/// Each utterance gives a numerator and a denominator, and utterances are drawn with replacement.
pub fn bootstrap_interval(utterances: &[(f64, f64)]) -> (f64, f64) {
    let mut random = ChaCha8Rng::seed_from_u64(SEED);
    let mut resample = || {
        let draws = utterances.iter().map(|_| utterances[random.random_range(0..utterances.len())]);
        let (above, below) = draws.fold((0.0, 0.0), |sum, draw| (sum.0 + draw.0, sum.1 + draw.1));
        above / f64::max(below, 1.0)
    };
    let mut ratios: Vec<f64> = (0..RESAMPLES).map(|_| resample()).collect();
    ratios.sort_by(f64::total_cmp);
    (ratios[RESAMPLES / 40], ratios[RESAMPLES - 1 - RESAMPLES / 40])
}
